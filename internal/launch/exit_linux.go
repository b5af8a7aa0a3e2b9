package launch

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"
)

// AwaitExit waits, at most for the given time, for a process that is not a child
// to end. A kernel without pidfds does not wait.
func AwaitExit(pid int, limit time.Duration) {
	fd, err := unix.PidfdOpen(pid, 0)
	if err != nil {
		return
	}
	defer unix.Close(fd)
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		_, err = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, int(limit.Milliseconds()))
	}
}
