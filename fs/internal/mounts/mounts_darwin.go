package mounts

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// Check reports what keeps this user from mounting, and how to fix it.
func Check() error {
	if _, err := os.Stat("/Library/Filesystems/macfuse.fs"); err != nil {
		return errors.New("macFUSE is not installed\nInstall it with: brew install --cask macfuse")
	}
	return nil
}

func connect(files fuse.RawFileSystem, dir string, o fuse.MountOptions, _ *slog.Logger) (Connection, error) {
	server, err := fuse.NewServer(files, dir, &o)
	return Connection{server, server.Serve}, err
}

// Unmount detaches the mount at dir. Unless lazy is set, one that is in use
// gives ErrBusy. macOS has no lazy unmount, so it is forced.
func Unmount(dir string, lazy bool) error {
	flags := 0
	if lazy {
		flags = unix.MNT_FORCE
	}
	err := unix.Unmount(dir, flags)
	if errors.Is(err, unix.EBUSY) {
		return ErrBusy
	}
	return err
}

// table lists the FUSE mounts.
func table() (entries []entry) {
	count, _ := unix.Getfsstat(nil, unix.MNT_NOWAIT) // on failure nothing is known to be mounted
	all := make([]unix.Statfs_t, max(count, 0))
	_, _ = unix.Getfsstat(all, unix.MNT_NOWAIT)
	for _, m := range all {
		if strings.Contains(unix.ByteSliceToString(m.Fstypename[:]), "fuse") {
			entries = append(entries, entry{
				id: ID(fmt.Sprint(m.Fsid)), source: unix.ByteSliceToString(m.Mntfromname[:]), dir: unix.ByteSliceToString(m.Mntonname[:]),
			})
		}
	}
	return entries
}

// leadsTo reports whether the mount id is at dir.
func leadsTo(dir string, id ID) bool {
	return slices.ContainsFunc(table(), func(e entry) bool { return e.dir == dir && e.id == id })
}

// AwaitReady returns once the mount answers. Serve must be running.
func (c Connection) AwaitReady() error { return c.WaitMount() }

// WriteBack does nothing: macOS cannot be asked to write back one mount.
func WriteBack(string) error { return nil }

// Guard does nothing: macFUSE notices a dead daemon by itself.
func Guard(ID) (abort func(), err error) { return func() {}, nil }
