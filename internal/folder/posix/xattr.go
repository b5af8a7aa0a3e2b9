package posix

import (
	"cmp"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Xattr returns the value of an extended attribute.
func (c *Files) Xattr(id folder.NodeID, name string) ([]byte, error) {
	if value, ok := c.views.Attrs.File(id).Xattr(name); ok {
		return []byte(value), nil
	}
	return nil, folder.ErrNoXattr
}

// Xattrs returns the names of a file's extended attributes.
func (c *Files) Xattrs(id folder.NodeID) (names []string) {
	for _, x := range c.views.Attrs.File(id).Xattrs {
		if !x.Removed {
			names = append(names, x.Name)
		}
	}
	return names
}

// SetXattr sets an extended attribute.
func (c *Files) SetXattr(id folder.NodeID, name string, value []byte, mode folder.XattrMode) error {
	x, exists, err := c.findXattr(id, name)
	switch {
	case err != nil:
		return err
	case len(value) > folder.MaxXattrBytes:
		return folder.ErrXattrTooBig
	case mode == folder.XattrCreate && exists:
		return folder.ErrExists
	case mode == folder.XattrReplace && !exists:
		return folder.ErrNoXattr
	case xattrBytesWithout(x, name)+len(name)+len(value) > folder.MaxXattrsBytes:
		return folder.ErrXattrsFull
	}
	c.editor.SetXattr(x, name, string(value), false)
	return nil
}

// RemoveXattr removes an extended attribute.
func (c *Files) RemoveXattr(id folder.NodeID, name string) error {
	x, exists, err := c.findXattr(id, name)
	if err != nil || !exists {
		return cmp.Or[error](err, folder.ErrNoXattr)
	}
	c.editor.SetXattr(x, name, "", true)
	return nil
}

func (c *Files) findXattr(id folder.NodeID, name string) (x *record.File, exists bool, err error) {
	if !folder.ValidXattrName(name) {
		return nil, false, folder.ErrXattrName
	}
	if x, err = c.attributesOf(id); err == nil {
		_, exists = x.Xattr(name)
	}
	return x, exists, err
}

// xattrBytesWithout counts removed attributes too, as their names are kept.
func xattrBytesWithout(x *record.File, name string) (total int) {
	const overhead = 32
	for _, attribute := range x.Xattrs {
		if attribute.Name != name {
			total += overhead + len(attribute.Name) + len(attribute.Value)
		}
	}
	return total
}
