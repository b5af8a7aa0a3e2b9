package view

import (
	"syscall"
	"time"

	"github.com/movefs/movefs/internal/content"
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

// Attrs shows and changes the sizes, modes, owners and times of inodes.
type Attrs struct {
	tracker    *tracker
	tails      *tails
	table      *table
	replica    Replica
	library    *content.Library
	mounter    Owner
	keepOwners bool
}

// Get returns the attributes of node.
func (at *Attrs) Get(node Node) (Attr, error) {
	a, written, err := at.get(node)
	if written != nil {
		a.Allocated = written.Allocated()
		written.release()
	}
	return a, err
}

// Poll is Get for a program's own stat, by which it may be looking for more to read.
func (at *Attrs) Poll(node Node) (Attr, error) {
	at.tails.poll(node)
	return at.Get(node)
}

// get also returns the content if it has unpublished writes. It takes the lock.
func (at *Attrs) get(node Node) (Attr, *sharedFile, error) {
	at.table.mu.Lock()
	defer at.table.mu.Unlock()
	n, err := at.table.inode(node)
	if err != nil {
		return Attr{}, nil, err
	}
	a, err := at.tracker.statCaughtUp(n)
	if err != nil {
		return Attr{}, nil, err
	}
	if n.open != nil && n.open.dirty && n.open.member() == nil {
		return at.describe(n, a), n.open.file.acquire(), nil
	}
	return at.describe(n, a), nil, nil
}

// describe returns the attributes a of n's file as stat must show them: with the
// mount's owners, and the size and times of the content that n holds.
func (at *Attrs) describe(n *inode, a folder.Attr) Attr {
	out := Attr{Attr: a, Cacheable: n.cacheable()}
	if !at.keepOwners || a.Unowned {
		out.UID, out.GID = at.mounter.UID, at.mounter.GID
	}
	switch a.Kind {
	case folder.Directory:
		out.Size, out.Allocated = directoryBytes, directoryBytes
	case folder.Symlink:
		out.Size = int64(len(a.Target))
	case folder.Regular:
		at.describeContent(n, &out)
		if n.open.member().hasWAL() {
			size := n.open.file.Size()
			out.Size, out.Allocated, out.Cacheable = size, size, false
		}
	}
	return out
}

func (at *Attrs) describeContent(n *inode, out *Attr) {
	out.Inode, n.staleSize = n.shown.number, false
	if unprivileged(out.Mode) != out.Mode {
		out.Cacheable = false // the kernel does not notice that a write clears those bits
	}
	if o := n.open; o != nil && o.dirty {
		out.Size, out.Allocated = o.size, o.size // Get counts the holes
		out.MTime, out.CTime = o.mtime, max(out.CTime, o.written)
		out.Cacheable = false
		return
	}
	out.Size, out.Allocated = n.shown.content.Size, at.library.Allocated(n.shown.content)
	out.MTime = n.shown.mtime
}

// Set changes the mode, owners or times of node.
func (at *Attrs) Set(node Node, change folder.AttrChange) error {
	at.table.mu.Lock()
	defer at.table.mu.Unlock()
	n, err := at.table.inode(node)
	if err != nil {
		return err
	}
	return at.set(n, change)
}

func (at *Attrs) set(n *inode, change folder.AttrChange) error {
	a, err := at.tracker.stat(n)
	if err != nil {
		return err
	}
	if a.Unowned && (change.UID != nil) != (change.GID != nil) {
		change.UID, change.GID = orElse(change.UID, at.mounter.UID), orElse(change.GID, at.mounter.GID)
	}
	switch {
	case n.open != nil && n.deleted(a):
		n.open.attr = changed(a, change)
	case n.standing == unlinked:
		return folder.ErrNotFound
	default:
		if a, err = at.replica.SetAttr(n.id, change); err != nil {
			return err
		}
		at.tracker.observe(n, a)
		at.tracker.tellSuccessor(n)
	}
	if change.MTime != nil {
		n.shown.mtime = *change.MTime
		if n.open != nil {
			n.open.mtime, n.open.mtimeSet = *change.MTime, true
		}
	}
	return nil
}

// DropPrivileges clears the setuid and setgid bits of node, as a write or a
// change of owner must.
func (at *Attrs) DropPrivileges(node Node) error {
	at.table.mu.Lock()
	defer at.table.mu.Unlock()
	n, err := at.table.inode(node)
	if err != nil {
		return err
	}
	if n.open != nil && unprivileged(n.open.attr.Mode) == n.open.attr.Mode {
		return nil
	}
	a, err := at.tracker.stat(n)
	mode := unprivileged(a.Mode)
	if err != nil || mode == a.Mode || n.dir != nil {
		return err
	}
	return at.set(n, folder.AttrChange{Mode: &mode})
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
