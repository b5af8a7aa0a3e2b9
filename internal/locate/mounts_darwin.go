package locate

import (
	"fmt"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/internal/statedir"
)

// Mounts reads the kernel's table. A movefs mount names its state directory as
// its source.
func Mounts() (table Table, err error) {
	count, err := unix.Getfsstat(nil, unix.MNT_NOWAIT)
	all := make([]unix.Statfs_t, max(count, 0))
	if err == nil {
		_, err = unix.Getfsstat(all, unix.MNT_NOWAIT)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot list mounts: %w", err)
	}
	for _, m := range all {
		state := statedir.Dir(unix.ByteSliceToString(m.Mntfromname[:]))
		if strings.Contains(unix.ByteSliceToString(m.Fstypename[:]), "fuse") && state.Exists() {
			table = append(table, Mount{Point: unix.ByteSliceToString(m.Mntonname[:]), State: state, UID: int(m.Owner)})
		}
	}
	return table, nil
}

// Hold returns Point, as macOS has no path that stays with a mount.
func (m Mount) Hold() (path string, release func(), err error) { return m.Point, func() {}, nil }
