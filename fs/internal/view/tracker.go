package view

import (
	"errors"
	"maps"
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// tracker corrects the table by what the replica says of a file. Any answer may
// show a change before the inbox announces it, so the parts pass each one through
// here. Its methods are called with table.mu held, and read no content.
type tracker struct {
	tails   *tails
	table   *table
	stale   *staleCache
	inbox   *inbox
	replica Replica
}

// stat returns the attributes of the file that n stands for, or the last ones
// known if it is gone.
func (t *tracker) stat(n *inode) (folder.Attr, error) {
	if n.standing == unlinked && n.open != nil {
		return n.open.attr, nil
	}
	a, err := t.replica.Stat(n.id)
	switch {
	case err == nil && n.standing == unlinked:
		a.Links = 0
	case err == nil:
		t.observe(n, a)
	case errors.Is(err, folder.ErrNotFound) && n.open != nil:
		n.open.attr.Links = 0
		return n.open.attr, nil
	case errors.Is(err, folder.ErrNotFound) && (len(n.names) > 0 || n.standing == retired):
		err = ErrStale
	}
	return a, err
}

// observe takes note of fresh attributes of n's file. They may reveal that a
// directory was merged into another, or that its names may no longer be cached.
func (t *tracker) observe(n *inode, a folder.Attr) {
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
		t.joinHost(n, a.ID)
	case turnedVolatile:
		t.recheckChildren(n)
	}
}

// catchUp moves n to the version in a if that needs no I/O and no word to the kernel.
// Otherwise the move waits for the writers to close, or for the follower.
func (t *tracker) catchUp(n *inode, a folder.Attr) {
	switch {
	case a.Version == n.shown.stamp && a.Content == n.shown.content:
	case n.open.writing():
		n.open.behind = true
	case a.Content == n.shown.content:
		n.show(a)
	case n.open == nil && (n.volatile || n.standing == retired):
		n.switchTo(a)
	case n.standing == retired:
		t.tails.ask(n, a)
	default:
		t.inbox.addFile(n.id)
	}
}

// statCaughtUp is stat for an inode that no lookup may have led to, as under a bind
// mount. If it is retired, this is its chance to catch up.
func (t *tracker) statCaughtUp(n *inode) (folder.Attr, error) {
	a, err := t.stat(n)
	if err == nil && a.Kind == folder.Regular && n.standing == retired {
		t.catchUp(n, a)
	}
	return a, err
}

// recheck has the kernel drop d if it may have cached it. A directory's dentry
// is spared where possible, since it may be some process's working directory.
func (t *tracker) recheck(d dentry) {
	n, known := d.dir.dir.children[d.name]
	if !known {
		return
	}
	if n != nil {
		t.stale.dropAttr(n)
	}
	if !n.isDir() {
		t.stale.dropName(d)
		return
	}
	a, err := t.stat(n)
	if err != nil || n.standing != live || n.deleted(a) {
		t.stale.dropName(d)
		return
	}
	if there, err := t.replica.Lookup(d.dir.id, d.name); err == nil && there.ID == n.id {
		return
	}
	t.stale.dropListing(n) // it holds ".."
	t.stale.moveName(d, t.replica.Path(n.id))
}

func (t *tracker) recheckChildren(dir *inode) {
	t.stale.dropListing(dir)
	for _, name := range slices.Collect(maps.Keys(dir.dir.children)) {
		t.recheck(dentry{dir, name})
	}
}

// joinHost handles a directory that was merged into another, its host. Its inode
// stands for the host from now on, or is retired if the host has one already.
func (t *tracker) joinHost(n *inode, host folder.NodeID) {
	if t.table.current[host] == nil {
		t.table.reassign(n, host)
		t.recheckChildren(n)
		return
	}
	t.table.retire(n)
	t.stale.dropListing(n)
	for name := range n.dir.children {
		t.stale.dropName(dentry{n, name})
	}
}

// tellSuccessor announces a change made through a retired inode, which the
// kernel cannot connect with the current one.
func (t *tracker) tellSuccessor(n *inode) {
	if n.standing == retired {
		t.inbox.addFile(n.id)
	}
}
