package mounts

import (
	"errors"
	"strconv"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"
)

// table lists the movefs mounts that show a whole folder, oldest first.
func table() (entries []entry) {
	infos, _ := mountinfo.GetMounts(mountinfo.FSTypeFilter("fuse." + subtype)) // without it nothing is known to be mounted
	for _, info := range infos {
		if info.Root == "/" {
			entries = append(entries, entry{id: ID(strconv.Itoa(info.Minor)), source: info.Source, dir: info.Mountpoint})
		}
	}
	return entries
}

// leadsTo reports whether dir is in the mount id. It asks for no attribute, so
// the kernel answers alone, also for a daemon that is dead or stuck.
func leadsTo(dir string, id ID) bool {
	var stat unix.Statx_t
	err := unix.Statx(unix.AT_FDCWD, dir, unix.AT_SYMLINK_NOFOLLOW|unix.AT_NO_AUTOMOUNT|unix.AT_STATX_DONT_SYNC, 0, &stat)
	if errors.Is(err, unix.ENOSYS) { // before Linux 4.11, the table has to do
		return newestAt(dir).id == id
	}
	return err == nil && stat.Dev_major == 0 && ID(strconv.Itoa(int(stat.Dev_minor))) == id
}
