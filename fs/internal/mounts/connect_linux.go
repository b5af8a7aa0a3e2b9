package mounts

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/fs/internal/requestloop"
)

// go-fuse does not tell its descriptor. Ours do not block once they are in use,
// so while connecting is held, the one that blocks is the new one.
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
