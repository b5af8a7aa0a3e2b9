package view

import (
	"bytes"
	"errors"
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// Xattr returns the value of an extended attribute.
func (v *View) Xattr(node Node, name string) ([]byte, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	n, err := v.inode(node)
	if err != nil {
		return nil, err
	}
	return v.xattr(n, name)
}

func (v *View) xattr(n *inode, name string) ([]byte, error) {
	if value, changed := n.privateXattrs()[name]; changed {
		if value == nil {
			return nil, folder.ErrNoXattr
		}
		return value, nil
	}
	value, err := v.replica.Xattr(n.id, name)
	if errors.Is(err, folder.ErrNotFound) {
		err = folder.ErrNoXattr // the kernel asks before a write, also to a file that is gone
	}
	return value, err
}

func (n *inode) privateXattrs() map[string][]byte {
	if n.open == nil {
		return nil
	}
	return n.open.xattrs
}

// Xattrs returns the names of the extended attributes of node.
func (v *View) Xattrs(node Node) ([]string, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	n, err := v.inode(node)
	if err != nil {
		return nil, err
	}
	stored, err := v.replica.Xattrs(n.id)
	if err != nil && !errors.Is(err, folder.ErrNotFound) {
		return nil, err
	}
	names := slices.Clone(stored)
	for name, value := range n.privateXattrs() {
		names = slices.DeleteFunc(names, func(other string) bool { return other == name })
		if value != nil {
			names = append(names, name)
		}
	}
	return names, nil
}

// SetXattr sets an extended attribute. It does not keep value.
func (v *View) SetXattr(node Node, name string, value []byte, mode folder.XattrMode) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	n, err := v.inode(node)
	if err != nil {
		return err
	}
	if n.standing == unlinked {
		return v.setPrivateXattr(n, name, append([]byte{}, value...), mode)
	}
	defer v.tellSuccessor(n)
	return v.replica.SetXattr(n.id, name, bytes.Clone(value), mode)
}

// RemoveXattr removes an extended attribute.
func (v *View) RemoveXattr(node Node, name string) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	n, err := v.inode(node)
	if err != nil {
		return err
	}
	if n.standing == unlinked {
		return v.setPrivateXattr(n, name, nil, folder.XattrReplace)
	}
	defer v.tellSuccessor(n)
	return v.replica.RemoveXattr(n.id, name)
}

// setPrivateXattr changes an attribute of a deleted file for its handles alone.
func (v *View) setPrivateXattr(n *inode, name string, value []byte, mode folder.XattrMode) error {
	if n.open == nil {
		return folder.ErrNotFound
	}
	total := len(name) + len(value)
	for other, otherValue := range n.open.xattrs {
		if other != name && otherValue != nil {
			total += len(other) + len(otherValue)
		}
	}
	_, err := v.xattr(n, name)
	switch {
	case err == nil && mode == folder.XattrCreate:
		return folder.ErrExists
	case err != nil && mode == folder.XattrReplace:
		return err
	case total > folder.MaxXattrsBytes:
		return folder.ErrXattrsFull
	}
	if n.open.xattrs == nil {
		n.open.xattrs = map[string][]byte{}
	}
	n.open.xattrs[name] = value
	return nil
}
