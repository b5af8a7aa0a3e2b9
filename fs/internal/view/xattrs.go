package view

import (
	"bytes"
	"errors"
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// Xattrs shows and changes extended attributes. Those set on a deleted file stay
// in memory, for its handles.
type Xattrs struct {
	tracker *tracker
	table   *table
	replica Replica
}

// Get returns the value of an extended attribute.
func (x *Xattrs) Get(node Node, name string) ([]byte, error) {
	x.table.mu.Lock()
	defer x.table.mu.Unlock()
	n, err := x.table.inode(node)
	if err != nil {
		return nil, err
	}
	return x.get(n, name)
}

func (x *Xattrs) get(n *inode, name string) ([]byte, error) {
	if value, changed := n.privateXattrs()[name]; changed {
		if value == nil {
			return nil, folder.ErrNoXattr
		}
		return value, nil
	}
	value, err := x.replica.Xattr(n.id, name)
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

// List returns the names of the extended attributes of node.
func (x *Xattrs) List(node Node) ([]string, error) {
	x.table.mu.Lock()
	defer x.table.mu.Unlock()
	n, err := x.table.inode(node)
	if err != nil {
		return nil, err
	}
	stored, err := x.replica.Xattrs(n.id)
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

// Set sets an extended attribute. It does not keep value.
func (x *Xattrs) Set(node Node, name string, value []byte, mode folder.XattrMode) error {
	x.table.mu.Lock()
	defer x.table.mu.Unlock()
	n, err := x.table.inode(node)
	if err != nil {
		return err
	}
	if n.standing == unlinked {
		return x.setPrivate(n, name, append([]byte{}, value...), mode)
	}
	defer x.tracker.tellSuccessor(n)
	return x.replica.SetXattr(n.id, name, bytes.Clone(value), mode)
}

// Remove removes an extended attribute.
func (x *Xattrs) Remove(node Node, name string) error {
	x.table.mu.Lock()
	defer x.table.mu.Unlock()
	n, err := x.table.inode(node)
	if err != nil {
		return err
	}
	if n.standing == unlinked {
		return x.setPrivate(n, name, nil, folder.XattrReplace)
	}
	defer x.tracker.tellSuccessor(n)
	return x.replica.RemoveXattr(n.id, name)
}

// setPrivate changes an attribute of a deleted file for its handles alone.
func (x *Xattrs) setPrivate(n *inode, name string, value []byte, mode folder.XattrMode) error {
	if n.open == nil {
		return folder.ErrNotFound
	}
	total := len(name) + len(value)
	for other, otherValue := range n.open.xattrs {
		if other != name && otherValue != nil {
			total += len(other) + len(otherValue)
		}
	}
	_, err := x.get(n, name)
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
