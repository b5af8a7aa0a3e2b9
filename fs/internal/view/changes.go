package view

import (
	"maps"
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// nameChanged handles a name that was changed behind the kernel's back.
func (v *View) nameChanged(name folder.Name) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if dir := v.current[name.Dir]; dir.isDir() {
		v.dropListing(dir)
		v.recheck(dentry{dir, name.Name})
	}
}

// recheck has the kernel drop d if it may have cached it. A directory's dentry
// is spared where possible, since it may be some process's working directory.
func (v *View) recheck(d dentry) {
	n, known := d.dir.dir.children[d.name]
	if !known {
		return
	}
	if n != nil {
		v.dropAttr(n)
	}
	if !n.isDir() {
		v.dropName(d)
		return
	}
	a, err := v.stat(n)
	if err != nil || n.standing != live || n.deleted(a) {
		v.dropName(d)
		return
	}
	if there, err := v.replica.Lookup(d.dir.id, d.name); err == nil && there.ID == n.id {
		return
	}
	d.unbind()
	v.dropListing(n) // it holds ".."
	v.stale.moves = append(v.stale.moves, move{from: Name{d.dir.node, d.name}, to: v.replica.Path(n.id)})
}

func (v *View) recheckChildren(dir *inode) {
	v.dropListing(dir)
	for _, name := range slices.Collect(maps.Keys(dir.dir.children)) {
		v.recheck(dentry{dir, name})
	}
}

// joinHost handles a directory that was merged into another, its host. Its inode
// stands for the host from now on, or is retired if the host has one already.
func (v *View) joinHost(n *inode, host folder.NodeID) {
	if v.current[host] == nil {
		v.reassign(n, host)
		v.recheckChildren(n)
		return
	}
	v.retire(n)
	v.dropListing(n)
	for name := range n.dir.children {
		v.dropName(dentry{n, name})
	}
}

// catchUp moves n to the version in a if that needs no I/O, and reports whether
// n still stands for its file. Otherwise the move waits for the writers to close,
// or for Invalidate to see what the readers can keep.
func (v *View) catchUp(n *inode, a folder.Attr) bool {
	switch {
	case a.Version == n.shown.stamp && a.Content == n.shown.content:
	case n.open.writing():
		n.open.behind = true
	case a.Content == n.shown.content:
		n.show(a)
	case n.open == nil:
		v.retire(n)
		return false
	default:
		v.inbox.addFile(n.id)
	}
	return true
}

// show moves n to a version that none of its handles made.
func (n *inode) show(a folder.Attr) {
	n.shown = versionOf(a)
	if n.open != nil {
		n.open.author = 0
	}
}

// fileChanged handles a file that was changed behind the kernel's back.
func (v *View) fileChanged(k Kernel, id folder.NodeID) {
	for {
		if n, o := v.refresh(id); o == nil || v.moveReaders(k, n, o) {
			return
		}
	}
}

// refresh returns the inode of a file, and its open state, if it has only readers
// and shows other bytes than the folder. It deals with every other case.
func (v *View) refresh(id folder.NodeID) (*inode, *openFile) {
	v.mu.Lock()
	defer v.mu.Unlock()
	n := v.current[id]
	if n == nil {
		return nil, nil
	}
	v.dropAttr(n)
	a, err := v.stat(n)
	switch {
	case err != nil || a.Kind != folder.Regular:
	case n.open != nil && !n.open.writing() && a.Content != n.shown.content:
		return n, n.open
	default:
		v.catchUp(n, a)
	}
	return nil, nil
}

// moveReaders takes the readers of n to the file's newest version if it only
// appends, and otherwise leaves n to them. It reports false, and does neither,
// if n changed while the versions were compared.
func (v *View) moveReaders(k Kernel, n *inode, o *openFile) bool {
	o.io.Lock()
	defer o.io.Unlock()
	v.mu.Lock()
	old, next := n.shown, o.attr
	v.mu.Unlock()
	appends := v.library.Extends(old.content, next.Content)

	v.mu.Lock()
	defer v.mu.Unlock()
	switch {
	case n.standing != live || n.open.writing() || n.shown != old || appends && n.open != o:
		return false
	case appends:
		v.grow(k, n, next)
	default:
		v.retire(n)
	}
	return true
}

// grow shows a version that appends to n's. The kernel has padded its last page
// with zeros, and must drop that page before it learns the new size. View.mu is
// released meanwhile.
func (v *View) grow(k Kernel, n *inode, next folder.Attr) {
	o, oldSize := n.open, n.shown.content.Size
	o.file.release()
	o.file, n.grown = v.openContent(next.Content), true
	o.handles[ReadOnly]++ // keeps it open

	v.mu.Unlock()
	k.DropPages(n.node, oldSize)
	v.mu.Lock()

	n.show(next)
	v.dropAttr(n)
	v.stale.visits = append(v.stale.visits, v.replica.Path(n.id)) // or an append would use the old size
	o.handles[ReadOnly]--
	v.closeIfIdle(n)
}
