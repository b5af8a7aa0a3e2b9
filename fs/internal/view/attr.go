package view

import (
	"errors"
	"syscall"
	"time"

	"github.com/movefs/movefs/internal/folder"
)

// Attr is what stat shows of an inode.
type Attr struct {
	folder.Attr
	Size      int64
	Allocated int64 // bytes outside holes
	// Cacheable is set if the kernel will be told when this changes.
	Cacheable bool
}

const directoryBytes = 4096

// stat returns the attributes of the file that n stands for, or the last ones
// known if it is gone.
func (v *View) stat(n *inode) (folder.Attr, error) {
	if n.standing == unlinked && n.open != nil {
		return n.open.attr, nil
	}
	a, err := v.replica.Stat(n.id)
	switch {
	case err == nil && n.standing == unlinked:
		a.Links = 0
	case err == nil:
		v.observe(n, a)
	case errors.Is(err, folder.ErrNotFound) && n.open != nil:
		n.open.attr.Links = 0
		return n.open.attr, nil
	case errors.Is(err, folder.ErrNotFound) && len(n.names) > 0:
		err = ErrStale
	}
	return a, err
}

// observe takes note of fresh attributes of n's file. They may reveal that a
// directory was merged into another, or that its names may no longer be cached.
func (v *View) observe(n *inode, a folder.Attr) {
	if n.open != nil {
		n.open.attr = a
	}
	if a.Version == n.shown.stamp && a.Content == n.shown.content {
		n.shown = versionOf(a)
	}
	turnedVolatile := a.Volatile && !n.volatile
	n.volatile = a.Volatile
	switch {
	case n.dir == nil:
	case a.ID != n.id && n.standing == live:
		v.joinHost(n, a.ID)
	case turnedVolatile:
		v.recheckChildren(n)
	}
}

// describe returns the attributes a of n's file as stat must show them: with the
// mount's owners, and the size and times of the content that n holds.
func (v *View) describe(n *inode, a folder.Attr) Attr {
	out := Attr{Attr: a, Cacheable: n.cacheable()}
	if !v.options.KeepOwners || a.Unowned {
		out.UID, out.GID = v.options.Mounter.UID, v.options.Mounter.GID
	}
	switch a.Kind {
	case folder.Directory:
		out.Size, out.Allocated = directoryBytes, directoryBytes
	case folder.Symlink:
		out.Size = int64(len(a.Target))
	case folder.Regular:
		v.describeContent(n, &out)
	}
	return out
}

func (v *View) describeContent(n *inode, out *Attr) {
	out.Inode = n.shown.number
	if unprivileged(out.Mode) != out.Mode {
		out.Cacheable = false // the kernel does not notice that a write clears those bits
	}
	if o := n.open; o != nil && o.dirty {
		out.Size, out.Allocated = o.size, o.size // GetAttr counts the holes
		out.MTime, out.CTime = o.mtime, max(out.CTime, o.written)
		out.Cacheable = false
		return
	}
	out.Size, out.Allocated = n.shown.content.Size, v.library.Allocated(n.shown.content)
	out.MTime = n.shown.mtime
}

// GetAttr returns the attributes of node.
func (v *View) GetAttr(node Node) (Attr, error) {
	a, written, err := v.getAttr(node)
	if written != nil {
		a.Allocated = written.Allocated()
		written.release()
	}
	return a, err
}

// getAttr also returns the content if it has unpublished writes.
func (v *View) getAttr(node Node) (Attr, *sharedFile, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	n, err := v.inode(node)
	if err != nil {
		return Attr{}, nil, err
	}
	a, err := v.stat(n)
	if err != nil {
		return Attr{}, nil, err
	}
	if n.open != nil && n.open.dirty {
		return v.describe(n, a), n.open.file.acquire(), nil
	}
	return v.describe(n, a), nil, nil
}

// SetAttr changes the mode, owners or times of node.
func (v *View) SetAttr(node Node, change folder.AttrChange) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	n, err := v.inode(node)
	if err != nil {
		return err
	}
	return v.setAttr(n, change)
}

func (v *View) setAttr(n *inode, change folder.AttrChange) error {
	a, err := v.stat(n)
	if err != nil {
		return err
	}
	if a.Unowned && (change.UID != nil) != (change.GID != nil) {
		change.UID, change.GID = orElse(change.UID, v.options.Mounter.UID), orElse(change.GID, v.options.Mounter.GID)
	}
	switch {
	case n.open != nil && n.deleted(a):
		n.open.attr = changed(a, change)
	case n.standing == unlinked:
		return folder.ErrNotFound
	default:
		if a, err = v.replica.SetAttr(n.id, change); err != nil {
			return err
		}
		v.observe(n, a)
		v.tellSuccessor(n)
	}
	if change.MTime != nil {
		n.shown.mtime = *change.MTime
		if n.open != nil {
			n.open.mtime, n.open.mtimeSet = *change.MTime, true
		}
	}
	return nil
}

// deleted reports whether n, whose file has the attributes a, lost its last name
// after it was looked up.
func (n *inode) deleted(a folder.Attr) bool {
	return n.standing == unlinked || !n.inTrash && (a.Links == 0 || a.ReadOnly)
}

// tellSuccessor announces a change made through a retired inode, which the
// kernel cannot connect with the current one.
func (v *View) tellSuccessor(n *inode) {
	if n.standing == retired {
		v.inbox.addFile(n.id)
	}
}

// DropPrivileges clears the setuid and setgid bits of node, as a write or a
// change of owner must.
func (v *View) DropPrivileges(node Node) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	n, err := v.inode(node)
	if err != nil {
		return err
	}
	if n.open != nil && unprivileged(n.open.attr.Mode) == n.open.attr.Mode {
		return nil
	}
	a, err := v.stat(n)
	mode := unprivileged(a.Mode)
	if err != nil || mode == a.Mode || n.dir != nil {
		return err
	}
	return v.setAttr(n, folder.AttrChange{Mode: &mode})
}

func unprivileged(mode uint32) uint32 {
	if mode&syscall.S_IXGRP != 0 {
		mode &^= syscall.S_ISGID
	}
	return mode &^ syscall.S_ISUID
}

func changed(a folder.Attr, c folder.AttrChange) folder.Attr {
	a.Mode, a.UID, a.GID = *orElse(c.Mode, a.Mode), *orElse(c.UID, a.UID), *orElse(c.GID, a.GID)
	a.ATime, a.MTime, a.CTime = *orElse(c.ATime, a.ATime), *orElse(c.MTime, a.MTime), now()
	return a
}

func orElse[T any](value *T, fallback T) *T {
	if value != nil {
		return value
	}
	return &fallback
}

func now() folder.Time { return folder.TimeOf(time.Now()) }
