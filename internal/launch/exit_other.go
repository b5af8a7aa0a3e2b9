//go:build !linux

package launch

import (
	"syscall"
	"time"
)

// AwaitExit waits, at most for the given time, for a process that is not a child to end.
func AwaitExit(pid int, limit time.Duration) {
	for deadline := time.Now().Add(limit); syscall.Kill(pid, 0) == nil && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
}
