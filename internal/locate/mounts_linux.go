package locate

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/internal/statedir"
)

var onlyMovefs = mountinfo.FSTypeFilter("fuse.movefs")

// Mounts reads the kernel's table. A movefs mount names its state directory as
// its source.
func Mounts() (Table, error) {
	infos, err := mountinfo.GetMounts(onlyMovefs)
	if err != nil {
		return nil, fmt.Errorf("cannot list mounts: %w", err)
	}
	return tableOf(infos), nil
}

func tableOf(infos []*mountinfo.Info) (table Table) {
	for _, info := range infos {
		m := Mount{Root: strings.TrimPrefix(info.Root, "/"), Point: info.Mountpoint, State: statedir.Dir(info.Source)}
		for option := range strings.SplitSeq(info.VFSOptions, ",") {
			if uid, ok := strings.CutPrefix(option, "user_id="); ok {
				m.UID, _ = strconv.Atoi(uid) // the kernel wrote it
			}
		}
		table = append(table, m)
	}
	return table
}

// Hold returns a path that leads into this mount until release is called, even if
// the mount moves. Once it is unmounted, calls on that path fail, where calls on
// Point would reach the directory beneath.
func (m Mount) Hold() (path string, release func(), err error) {
	fd, err := unix.Open(m.Point, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return "", nil, &os.PathError{Op: "open", Path: m.Point, Err: err}
	}
	release = func() { _ = unix.Close(fd) } // nothing was written through it
	var stat unix.Statfs_t
	if err = unix.Fstatfs(fd, &stat); err == nil && stat.Type != unix.FUSE_SUPER_MAGIC {
		err = unix.ENOTCONN
	}
	if err != nil {
		release()
		return "", nil, &os.PathError{Op: "open", Path: m.Point, Err: err}
	}
	return "/proc/self/fd/" + strconv.Itoa(fd), release, nil
}
