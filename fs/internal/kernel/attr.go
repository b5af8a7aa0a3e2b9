package kernel

import (
	"math"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/folder"
)

const (
	// cacheTime is long because every change is announced.
	cacheTime = time.Hour
	// transferBytes is st_blksize, by which programs size their reads and writes.
	transferBytes = 128 << 10
	sectorBytes   = 512
	permissions   = 0o7777
)

var fileTypes = [...]uint32{
	folder.Regular:     syscall.S_IFREG,
	folder.Directory:   syscall.S_IFDIR,
	folder.Symlink:     syscall.S_IFLNK,
	folder.FIFO:        syscall.S_IFIFO,
	folder.Socket:      syscall.S_IFSOCK,
	folder.CharDevice:  syscall.S_IFCHR,
	folder.BlockDevice: syscall.S_IFBLK,
}

func timeout(cacheable bool) time.Duration {
	if cacheable {
		return cacheTime
	}
	return 0
}

func fillEntry(out *fuse.EntryOut, e view.Entry) {
	out.NodeId = uint64(e.Node)
	out.SetEntryTimeout(timeout(e.Cacheable))
	if e.Node != 0 {
		out.SetAttrTimeout(timeout(e.Attr.Cacheable))
		fillAttr(&out.Attr, &e.Attr)
	}
}

func fillAttr(out *fuse.Attr, a *view.Attr) {
	*out = fuse.Attr{
		Ino:     a.Inode,
		Size:    uint64(a.Size),
		Blocks:  uint64(a.Allocated+sectorBytes-1) / sectorBytes,
		Mode:    fileTypes[a.Kind] | a.Mode&permissions,
		Nlink:   a.Links,
		Owner:   fuse.Owner{Uid: a.UID, Gid: a.GID},
		Rdev:    a.Rdev,
		Blksize: transferBytes,
	}
	out.Atime, out.Atimensec = splitTime(a.ATime)
	out.Mtime, out.Mtimensec = splitTime(a.MTime)
	out.Ctime, out.Ctimensec = splitTime(a.CTime)
}

// splitTime gives seconds that the kernel reads as signed.
func splitTime(t folder.Time) (seconds uint64, nanoseconds uint32) {
	std := t.Std()
	return uint64(std.Unix()), uint32(std.Nanosecond())
}

// clampTime gives the nearest time that can be stored, as other file systems do.
func clampTime(t time.Time) folder.Time {
	const limit = math.MaxInt64 / int64(time.Second)
	if seconds := t.Unix(); seconds >= limit || seconds < -limit {
		t = time.Unix(max(-limit, min(seconds, limit)), 0)
	}
	return folder.TimeOf(t)
}

// GetAttr answers stat.
func (f *FileSystem) GetAttr(_ <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	get := f.view.Attrs.Poll
	if in.Flags()&fuse.FUSE_GETATTR_FH != 0 { // the kernel's own question, during a read or a seek
		get = f.view.Attrs.Get
	}
	return f.serve(in.NodeId, func(node view.Node) error { return getAttr(get, node, out) })
}

func getAttr(get func(view.Node) (view.Attr, error), node view.Node, out *fuse.AttrOut) error {
	a, err := get(node)
	if err == nil {
		out.SetTimeout(timeout(a.Cacheable))
		fillAttr(&out.Attr, &a)
	}
	return err
}

// SetAttr answers truncate, chmod, chown and utimensat.
func (f *FileSystem) SetAttr(_ <-chan struct{}, in *fuse.SetAttrIn, out *fuse.AttrOut) fuse.Status {
	return f.serve(in.NodeId, func(node view.Node) error {
		if err := f.setSize(node, in); err != nil {
			return err
		}
		if in.Valid&fuse.FATTR_KILL_SUIDGID != 0 {
			if err := f.view.Attrs.DropPrivileges(node); err != nil {
				return err
			}
		}
		if change := attrChange(in); change != (folder.AttrChange{}) {
			if err := f.view.Attrs.Set(node, change); err != nil {
				return err
			}
		}
		return getAttr(f.view.Attrs.Get, node, out)
	})
}

func (f *FileSystem) setSize(node view.Node, in *fuse.SetAttrIn) error {
	size, ok := in.GetSize()
	if !ok {
		return nil
	}
	if h, ok := in.GetFh(); ok {
		return f.view.Data.Truncate(node, view.Handle(h), int64(size))
	}
	return f.view.Data.TruncateByName(node, int64(size), view.Thread(in.Pid))
}

func attrChange(in *fuse.SetAttrIn) folder.AttrChange {
	var c folder.AttrChange
	if mode, ok := in.GetMode(); ok {
		c.Mode = &mode
	}
	if uid, ok := in.GetUID(); ok {
		c.UID = &uid
	}
	if gid, ok := in.GetGID(); ok {
		c.GID = &gid
	}
	if t, ok := in.GetATime(); ok {
		c.ATime = new(clampTime(t))
	}
	const truncatedNow = fuse.FATTR_SIZE | fuse.FATTR_MTIME_NOW // the new content carries that time
	if t, ok := in.GetMTime(); ok && in.Valid&truncatedNow != truncatedNow {
		c.MTime = new(clampTime(t))
	}
	return c
}

// Access is asked only on a mount for root alone, who may do anything but
// execute a file that nobody may.
func (f *FileSystem) Access(_ <-chan struct{}, in *fuse.AccessIn) fuse.Status {
	return f.serve(in.NodeId, func(node view.Node) error {
		a, err := f.view.Attrs.Get(node)
		if err == nil && in.Mask&fuse.X_OK != 0 && a.Kind != folder.Directory && a.Mode&0o111 == 0 {
			return errNotExecutable
		}
		return err
	})
}

// Readlink returns a symlink's target.
func (f *FileSystem) Readlink(_ <-chan struct{}, in *fuse.InHeader) (target []byte, status fuse.Status) {
	status = f.serve(in.NodeId, func(node view.Node) error {
		a, err := f.view.Attrs.Get(node)
		target = []byte(a.Target)
		return err
	})
	return target, status
}
