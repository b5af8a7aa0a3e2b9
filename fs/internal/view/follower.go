package view

import (
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
)

// follower moves inodes to the changes that were made behind the kernel's back.
// It runs on the Invalidator's goroutine, and takes the locks itself.
type follower struct {
	tracker *tracker
	tails   *tails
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
	for n := f.refresh(id); n != nil && !f.move(k, n); {
		n = f.refresh(id)
	}
	f.table.mu.Lock()
	trailing := f.tails.of(id)
	f.table.mu.Unlock()
	for _, n := range trailing {
		f.moveTail(k, n)
	}
}

// refresh returns the inode of a file, marked as moving, if it has no writers and
// shows other bytes than the folder. It deals with every other case.
func (f *follower) refresh(id folder.NodeID) *inode {
	f.table.mu.Lock()
	defer f.table.mu.Unlock()
	n := f.table.current[id]
	if n == nil {
		return nil
	}
	f.stale.dropAttr(n)
	a, err := f.tracker.stat(n)
	switch {
	case err != nil || a.Kind != folder.Regular:
	case !n.open.writing() && a.Content != n.shown.content:
		n.moving = true
		return n
	default:
		f.tracker.catchUp(n, a)
	}
	return nil
}

// move takes n, which is marked as moving, to its file's newest version, or retires
// it. It reports false, and does neither, if n changed meanwhile.
func (f *follower) move(k Kernel, n *inode) bool {
	reached := k.DropAttr(n.node)
	f.table.mu.Lock()
	o := n.open
	if o == nil {
		f.switchClosed(n, reached)
		n.moving = false
		f.table.mu.Unlock()
		return true
	}
	f.table.mu.Unlock()
	return f.moveReaders(k, n, o)
}

// switchClosed keeps the kernel's inode for the newest version, so that watches and
// bind mounts of it live on. If the kernel could not be reached, a reply with the old
// attributes may be on its way, and n is retired instead. It is called with table.mu held.
func (f *follower) switchClosed(n *inode, reached bool) {
	a, err := f.tracker.stat(n)
	switch {
	case err != nil || n.standing != live:
	case reached:
		n.switchTo(a)
		f.stale.dropNames(n) // the lookup gives it the new size, which sendfile does not ask for
	default:
		f.table.retire(n)
	}
}

// moveReaders takes the readers of n to the file's newest version if it only
// appends, and otherwise leaves n to them. It reports false, and does neither,
// if n changed while the versions were compared.
func (f *follower) moveReaders(k Kernel, n *inode, o *openFile) bool {
	o.io.Lock()
	defer o.io.Unlock()
	f.table.mu.Lock()
	defer f.table.mu.Unlock()
	old, next := n.shown, o.attr
	appends := f.extends(old, next)
	n.moving = false
	switch {
	case n.standing != live || n.open.writing() || n.shown != old:
		return false
	case n.open == nil:
		f.switchClosed(n, true)
	case appends && n.open != o:
		return false
	case appends:
		f.grow(k, n, next)
	default:
		f.table.retire(n)
	}
	return true
}

// extends reports whether next only appends to old. It releases table.mu meanwhile.
func (f *follower) extends(old version, next folder.Attr) bool {
	f.table.mu.Unlock()
	defer f.table.mu.Lock()
	return f.library.Extends(old.content, next.Content)
}

// moveTail grows a retired inode if the file's newest version appends to what it
// shows, and otherwise notes whether its readers are at the end.
func (f *follower) moveTail(k Kernel, n *inode) {
	f.table.mu.Lock()
	o := n.open
	f.table.mu.Unlock()
	if o == nil {
		return
	}
	o.io.Lock()
	defer o.io.Unlock()
	f.table.mu.Lock()
	defer f.table.mu.Unlock()
	next, err := f.tracker.stat(n)
	old := n.shown
	if err != nil || next.Content == old.content {
		o.tail.cut = false
		return
	}
	appends := f.extends(old, next)
	switch {
	case n.open != o || !n.trailing() || n.shown != old:
	case !appends:
		o.tail.cut, o.tail.compared = true, next.Content
		if n.cutInPlace() && o.tail.atEnd.IsZero() {
			f.tails.waitingAtEnd(n)
		}
	case !o.tail.emptied || f.tails.allAt(n, 0):
		o.tail = tail{}
		f.grow(k, n, next)
	}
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
