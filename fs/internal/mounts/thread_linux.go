package mounts

import (
	"strconv"
	"strings"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"
)

// OnPrivateThread starts work on a thread that has descriptors of its own, and
// ends with it. Work may make raw system calls and use channels, but no file that
// the rest of the process has opened.
//
// Such a thread can wait for this process's own mount. If the process is killed
// meanwhile, the thread does not keep the connection open, and so is freed.
func OnPrivateThread(work func()) {
	onDisposableThread(func() {
		if unix.Unshare(unix.CLONE_FILES) == nil { // where that is forbidden, the guard frees the thread
			closeInherited()
		}
		work()
	})
}

// closeInherited closes this thread's copies of all descriptors but those of Go's
// poller. A copy would keep a socket, a lock or the pipe to a parent alive.
func closeInherited() {
	dir, err := unix.Open("/proc/thread-self/fd", unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return // nothing is mounted without /proc
	}
	defer unix.Close(dir)
	var names []string
	buffer := make([]byte, 4096)
	for n, _ := unix.ReadDirent(dir, buffer); n > 0; n, _ = unix.ReadDirent(dir, buffer) {
		_, _, names = unix.ParseDirent(buffer[:n], -1, names)
	}
	for _, name := range names {
		fd, _ := strconv.Atoi(name) // all names there are numbers
		n, err := unix.Readlinkat(dir, name, buffer)
		if fd != dir && (err != nil || !strings.HasPrefix(string(buffer[:n]), "anon_inode:[event")) {
			_ = unix.Close(fd) // the descriptor is gone in any case
		}
	}
}

// Below lists the mount points inside dir, as paths from there.
func Below(dir string) (paths []string) {
	infos, _ := mountinfo.GetMounts(mountinfo.PrefixFilter(dir)) // without it nothing is known to be mounted
	for _, info := range infos {
		if path, inside := strings.CutPrefix(info.Mountpoint, dir+"/"); inside {
			paths = append(paths, path)
		}
	}
	return paths
}
