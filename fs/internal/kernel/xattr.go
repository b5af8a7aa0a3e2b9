package kernel

import (
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/folder"
)

// serveXattr runs a request about one extended attribute.
func (f *FileSystem) serveXattr(in *fuse.InHeader, name string, request func(view.Node) error) fuse.Status {
	if !storedXattr(name) {
		return fuse.ENOTSUP
	}
	return f.serve(in.NodeId, request)
}

// deliver copies value to dest. The size is wanted even if it does not fit.
func deliver(dest, value []byte) (uint32, error) {
	if copy(dest, value) < len(value) {
		return uint32(len(value)), errShortBuffer
	}
	return uint32(len(value)), nil
}

// GetXAttr reads an extended attribute.
func (f *FileSystem) GetXAttr(_ <-chan struct{}, in *fuse.InHeader, name string, dest []byte) (size uint32, status fuse.Status) {
	status = f.serveXattr(in, name, func(node view.Node) error {
		value, err := f.view.Xattrs.Get(node, name)
		if err == nil {
			size, err = deliver(dest, value)
		}
		return err
	})
	return size, status
}

// ListXAttr lists the extended attributes that the caller may read.
func (f *FileSystem) ListXAttr(_ <-chan struct{}, in *fuse.InHeader, dest []byte) (size uint32, status fuse.Status) {
	status = f.serve(in.NodeId, func(node view.Node) error {
		names, err := f.view.Xattrs.List(node)
		if err != nil {
			return err
		}
		var list []byte
		for _, name := range names {
			if storedXattr(name) && (in.Uid == 0 || !strings.HasPrefix(name, "trusted.")) {
				list = append(append(list, name...), 0)
			}
		}
		size, err = deliver(dest, list)
		return err
	})
	return size, status
}

// SetXAttr sets an extended attribute.
func (f *FileSystem) SetXAttr(_ <-chan struct{}, in *fuse.SetXAttrIn, name string, value []byte) fuse.Status {
	mode := folder.XattrAny
	if in.Flags&unix.XATTR_CREATE != 0 {
		mode = folder.XattrCreate
	} else if in.Flags&unix.XATTR_REPLACE != 0 {
		mode = folder.XattrReplace
	}
	return f.serveXattr(&in.InHeader, name, func(node view.Node) error { return f.view.Xattrs.Set(node, name, value, mode) })
}

// RemoveXAttr removes an extended attribute.
func (f *FileSystem) RemoveXAttr(_ <-chan struct{}, in *fuse.InHeader, name string) fuse.Status {
	return f.serveXattr(in, name, func(node view.Node) error { return f.view.Xattrs.Remove(node, name) })
}
