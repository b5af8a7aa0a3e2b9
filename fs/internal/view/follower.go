package view

import (
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
)

// follower moves inodes to the changes that were made behind the kernel's back.
// It runs on the Invalidator's goroutine, and takes the locks itself.
type follower struct {
	tracker *tracker
	table   *table
	stale   *staleCache
	replica Replica
	library *content.Library
}

// nameChanged handles a name that was changed behind the kernel's back.
func (f *follower) nameChanged(name folder.Name) {
	f.table.mu.Lock()
	defer f.table.mu.Unlock()
	if dir := f.table.current[name.Dir]; dir.isDir() {
		f.stale.dropListing(dir)
		f.tracker.recheck(dentry{dir, name.Name})
	}
}

// fileChanged handles a file that was changed behind the kernel's back.
func (f *follower) fileChanged(k Kernel, id folder.NodeID) {
	for {
		if n, o := f.refresh(id); o == nil || f.moveReaders(k, n, o) {
			return
		}
	}
}

// refresh returns the inode of a file, and its open state, if it has only readers
// and shows other bytes than the folder. It deals with every other case.
func (f *follower) refresh(id folder.NodeID) (*inode, *openFile) {
	f.table.mu.Lock()
	defer f.table.mu.Unlock()
	n := f.table.current[id]
	if n == nil {
		return nil, nil
	}
	f.stale.dropAttr(n)
	a, err := f.tracker.stat(n)
	switch {
	case err != nil || a.Kind != folder.Regular:
	case n.open != nil && !n.open.writing() && a.Content != n.shown.content:
		return n, n.open
	default:
		f.tracker.catchUp(n, a)
	}
	return nil, nil
}

// moveReaders takes the readers of n to the file's newest version if it only
// appends, and otherwise leaves n to them. It reports false, and does neither,
// if n changed while the versions were compared.
func (f *follower) moveReaders(k Kernel, n *inode, o *openFile) bool {
	o.io.Lock()
	defer o.io.Unlock()
	f.table.mu.Lock()
	old, next := n.shown, o.attr
	f.table.mu.Unlock()
	appends := f.library.Extends(old.content, next.Content)

	f.table.mu.Lock()
	defer f.table.mu.Unlock()
	switch {
	case n.standing != live || n.open.writing() || n.shown != old || appends && n.open != o:
		return false
	case appends:
		f.grow(k, n, next)
	default:
		f.table.retire(n)
	}
	return true
}

// grow shows a version that appends to n's. The kernel has padded its last page
// with zeros, and must drop that page before it learns the new size. It is called
// with both locks held, and releases table.mu meanwhile.
func (f *follower) grow(k Kernel, n *inode, next folder.Attr) {
	o, oldSize := n.open, n.shown.content.Size
	o.file.release()
	o.file, n.grown = openContent(f.library, next.Content), true
	o.handles[ReadOnly]++ // keeps it open

	f.table.mu.Unlock()
	k.DropPages(n.node, oldSize)
	f.table.mu.Lock()

	n.show(next)
	f.stale.dropAttr(n)
	f.stale.visit(f.replica.Path(n.id)) // or an append would use the old size
	o.handles[ReadOnly]--
	f.table.closeIfIdle(n)
}
