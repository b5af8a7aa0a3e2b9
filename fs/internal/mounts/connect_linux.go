package mounts

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"sync"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/fs/internal/requestloop"
)

// connecting lets this process make one mount at a time. go-fuse does not reveal
// the descriptor that it opens, so connect looks for it: the descriptors of earlier
// mounts have been made non-blocking, and the one that still blocks is the new one.
var connecting sync.Mutex

func connect(files fuse.RawFileSystem, dir string, o fuse.MountOptions, logger *slog.Logger) (Connection, error) {
	connecting.Lock()
	defer connecting.Unlock()
	others := blockingDevices()
	server, err := mount(files, dir, o)
	if err != nil {
		return Connection{}, err
	}
	requests, err := newLoop(others, files, o, server.KernelSettings(), logger)
	if err != nil {
		logger.Warn("the mount will answer more slowly", "error", err)
		return Connection{server, server.Serve}, nil
	}
	return Connection{server, func() {
		requests.Run()
		server.Serve() // finds the connection ended, and closes it
	}}, nil
}

// AwaitReady returns once the mount answers. Serve must be running.
//
// go-fuse finds that out by opening and closing a file in the mount. If the process
// is killed meanwhile, that thread waits unkillably for its answer, and would for
// ever if it kept the FUSE device open. So it runs without the device.
func (c Connection) AwaitReady() error {
	devices, result := openDevices(), make(chan error, 1)
	onDisposableThread(func() {
		if unix.Unshare(unix.CLONE_FILES) == nil { // where that is forbidden, the guard frees the thread
			for _, fd := range devices {
				_ = unix.Close(fd) // it closes only this thread's copy
			}
		}
		result <- c.WaitMount()
	})
	return <-result
}

// onDisposableThread starts work on a thread that ends with it.
func onDisposableThread(work func()) {
	started := make(chan struct{})
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() == unix.Getpid() { // the main thread never ends, so it is kept busy while another is found
			onDisposableThread(work)
			runtime.UnlockOSThread()
			close(started)
			return
		}
		close(started)
		work()
	}()
	<-started
}

func newLoop(others []int, files fuse.RawFileSystem, o fuse.MountOptions, init *fuse.InitIn, logger *slog.Logger) (*requestloop.Loop, error) {
	fresh := slices.DeleteFunc(blockingDevices(), func(fd int) bool { return slices.Contains(others, fd) })
	if len(fresh) != 1 {
		return nil, errors.New("cannot find the FUSE connection in /proc/self/fd")
	}
	requests, err := requestloop.New(fresh[0], files, o, init, logger)
	if err != nil {
		return nil, err
	}
	return requests, unix.SetNonblock(fresh[0], true)
}

func blockingDevices() []int {
	return slices.DeleteFunc(openDevices(), func(fd int) bool {
		flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
		return err != nil || flags&unix.O_NONBLOCK != 0
	})
}

// openDevices returns this process's descriptors of the FUSE device.
func openDevices() (fds []int) {
	links, _ := filepath.Glob("/proc/self/fd/*") // the pattern is valid
	for _, link := range links {
		fd, notNumber := strconv.Atoi(filepath.Base(link))
		if target, _ := os.Readlink(link); notNumber == nil && target == device {
			fds = append(fds, fd)
		}
	}
	return fds
}
