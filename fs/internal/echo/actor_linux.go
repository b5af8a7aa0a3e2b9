package echo

import (
	"errors"
	"strconv"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/fs/internal/kernel"
	"github.com/movefs/movefs/fs/internal/mounts"
	"github.com/movefs/movefs/fs/internal/view"
)

// actor is the thread that makes the calls. It has descriptors of its own, so what
// it runs must make raw system calls only, and never reach the replica or the log.
type actor struct {
	stage   *kernel.Stage
	scenes  chan func() error
	results chan error
}

// descriptor is one of the actor's, and means nothing on another thread.
type descriptor int

func startActor(stage *kernel.Stage) actor {
	a := actor{stage, make(chan func() error), make(chan error)}
	mounts.OnPrivateThread(func() {
		defer close(a.results)
		stage.Cast(view.Thread(unix.Gettid()))
		defer stage.Cast(0)
		for scene := range a.scenes {
			a.results <- scene()
		}
	})
	return a
}

func (a actor) stop() {
	close(a.scenes)
	for range a.results { // closed once the thread has left the stage
	}
}

// play runs scene on the actor's thread.
func (a actor) play(scene func() error, props ...*kernel.Prop) error {
	return a.stage.Play(func() error {
		a.scenes <- scene
		return <-a.results
	}, props...)
}

// reach opens a path below dir without using the file, which raises no event. It
// follows no symlink and enters no other mount, where a call would be in earnest.
func (dir descriptor) reach(path string, flags uint64) (descriptor, error) {
	fd, err := unix.Openat2(int(dir), path, &unix.OpenHow{
		Flags:   unix.O_PATH | unix.O_NOFOLLOW | unix.O_CLOEXEC | flags,
		Resolve: unix.RESOLVE_NO_XDEV | unix.RESOLVE_NO_SYMLINKS,
	})
	return descriptor(fd), err
}

// with runs use on what reach opens.
func (dir descriptor) with(path string, use func(descriptor) error) error {
	file, err := dir.reach(path, 0)
	if err != nil {
		return err
	}
	defer file.close()
	return use(file)
}

func (d descriptor) close() { _ = unix.Close(int(d)) } // nothing was written

// stat returns what the kernel knows of d without asking.
func (d descriptor) stat() (stat unix.Statx_t, err error) {
	err = unix.Statx(int(d), "", unix.AT_EMPTY_PATH|unix.AT_STATX_DONT_SYNC, unix.STATX_MODE|unix.STATX_INO, &stat)
	return stat, err
}

// raiseAttrib sets both times, which the kernel reports as a change of attributes.
func (d descriptor) raiseAttrib() error { return d.touch(unix.UTIME_NOW) }

// raiseModify sets the mtime alone, which the kernel reports as a write.
func (d descriptor) raiseModify() error { return d.touch(unix.UTIME_OMIT) }

func (d descriptor) touch(atime int64) error {
	times := []unix.Timespec{{Nsec: atime}, {Nsec: unix.UTIME_NOW}}
	return unix.UtimesNanoAt(int(d), "", times, unix.AT_EMPTY_PATH)
}

var errNotPlain = errors.New("the file is not to be opened for writing")

// raiseWrite raises open, modify and close-write. It leaves a program alone, which
// could not be started while it is open for writing.
func (d descriptor) raiseWrite() error {
	if stat, err := d.stat(); err != nil || stat.Mode&(unix.S_IFMT|0o111) != unix.S_IFREG {
		return errNotPlain
	}
	fd, err := unix.Open("/proc/thread-self/fd/"+strconv.Itoa(int(d)), unix.O_WRONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer descriptor(fd).close()
	return d.raiseModify()
}
