// Package mounts attaches FUSE file systems to the system and detaches them.
package mounts

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
)

// subtype names the file system in the mount table, after "fuse.".
const subtype = "movefs"

// ID tells a mount from all others that exist at the same time. On Linux it is the
// number of its FUSE connection.
type ID string

// None is the ID of no mount.
const None ID = ""

// ErrBusy says that a process is using the mount.
var ErrBusy = errors.New("the mount is in use")

// Resolve returns dir as the mount table would give it. It does not need dir
// itself to answer, which a dead mount would not.
func Resolve(dir string) (string, error) {
	const maxSymlinks = 40
	path, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	for range maxSymlinks {
		parent, err := filepath.EvalSymlinks(filepath.Dir(path))
		if err != nil {
			return "", err
		}
		path = filepath.Join(parent, filepath.Base(path))
		target, notLink := os.Readlink(path)
		if notLink != nil {
			return path, nil //nolint:nilerr // it is not a symlink, or not there yet
		}
		if path = filepath.Clean(target); !filepath.IsAbs(target) {
			path = filepath.Join(parent, target)
		}
	}
	return "", fmt.Errorf("%s: %w", dir, syscall.ELOOP)
}

// ClearDead detaches the movefs mounts at dir that no daemon serves.
func ClearDead(dir string) error {
	path, err := Resolve(dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	for err == nil && At(path) != None && dead(path) {
		err = Unmount(path, true)
	}
	if err != nil {
		return fmt.Errorf("cannot clear a dead mount at %s: %w", dir, err)
	}
	return nil
}

// dead asks with statfs, since stat could be answered from the kernel's cache.
func dead(dir string) bool {
	var stat syscall.Statfs_t
	err := syscall.Statfs(dir, &stat)
	return errors.Is(err, syscall.ENOTCONN) || errors.Is(err, syscall.ECONNABORTED) || errors.Is(err, syscall.ENXIO)
}

// Connection is the daemon's end of a mount.
type Connection struct {
	*fuse.Server
	// Serve answers requests until the mount is gone.
	Serve func()
}

// Mount attaches files at dir. The caller must then run Serve.
func Mount(files fuse.RawFileSystem, dir string, o fuse.MountOptions, logger *slog.Logger) (Connection, error) {
	o.Name = subtype
	o.Options = append(o.Options, "nosuid", "nodev")
	// To enforce modes, the kernel fetches a directory's attributes after each change
	// in it. That is wasted where only root can enter, whom modes do not bind.
	if o.AllowOther || os.Geteuid() != 0 {
		o.Options = append(o.Options, "default_permissions")
	}
	return connect(files, dir, o, logger)
}
