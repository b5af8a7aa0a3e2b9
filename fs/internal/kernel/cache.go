package kernel

import (
	"os"
	"path/filepath"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/movefs/movefs/fs/internal/mounts"
	"github.com/movefs/movefs/fs/internal/view"
)

// Cache is the kernel's cache of the mount at Point. A notification fails only if
// the thing is not cached or the mount is gone, and neither needs handling.
type Cache struct {
	Server *fuse.Server
	Point  *mounts.Point
}

var _ view.Kernel = Cache{}

// DropName drops a dentry.
func (c Cache) DropName(name view.Name) { c.Server.EntryNotify(uint64(name.Dir), name.Name) }

// DropAttr drops an inode's attributes.
func (c Cache) DropAttr(node view.Node) bool { return c.DropPages(node, -1) }

// DropPages drops an inode's attributes, and its pages from offset on.
func (c Cache) DropPages(node view.Node, offset int64) bool {
	return c.Server.InodeNotify(uint64(node), offset, 0) != fuse.ENOENT
}

// Visit looks path up through the mount.
func (c Cache) Visit(path string) {
	if dir, err := c.Point.Dir(); err == nil {
		_, _ = os.Lstat(filepath.Join(dir, path)) // it may have moved again, and will then be visited again
	}
}
