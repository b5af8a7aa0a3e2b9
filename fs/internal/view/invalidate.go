package view

import (
	"context"
	"time"
)

// Kernel is the kernel's cache. Its methods wait for requests in flight, so
// they are called with no lock that those need.
type Kernel interface {
	DropName(Name)
	// DropAttr reports whether the kernel has the inode.
	DropAttr(Node) bool
	// DropPages drops the attributes, and the content or listing from the page
	// that holds offset. It reports whether the kernel has the inode.
	DropPages(node Node, offset int64) bool
	// Visit looks up a path of the folder, as a process would.
	Visit(path string)
}

// staleCache is what the kernel has yet to be told to drop.
type staleCache struct {
	names  []Name
	inodes map[Node]bool // true to drop the pages as well as the attributes
	moves  []move
	visits []string // paths whose attributes it must then fetch again
}

// move is a directory that the kernel knows at its old name.
type move struct {
	from Name
	to   string
}

func (v *View) dropName(d dentry) {
	d.unbind()
	v.stale.names = append(v.stale.names, Name{d.dir.node, d.name})
	v.inbox.signal()
}

func (v *View) dropNames(n *inode) {
	for len(n.names) > 0 {
		v.dropName(n.names[len(n.names)-1])
	}
}

func (v *View) dropAttr(n *inode)  { v.dropInode(n, false) }
func (v *View) dropPages(n *inode) { v.dropInode(n, true) }

func (v *View) dropListing(n *inode) {
	n.dir.listing.changed = true
	v.dropPages(n)
}

func (v *View) dropInode(n *inode, pages bool) {
	if v.stale.inodes == nil {
		v.stale.inodes = map[Node]bool{}
	}
	v.stale.inodes[n.node] = v.stale.inodes[n.node] || pages
	v.inbox.signal()
}

// Invalidated returns a channel that is closed once every change so far has
// reached the kernel.
func (v *View) Invalidated() <-chan struct{} { return v.inbox.addWaiter() }

// Invalidate keeps the kernel's cache in line with the replica until ctx ends.
func (v *View) Invalidate(ctx context.Context, k Kernel) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-v.inbox.wake:
		}
		changes, waiters := v.inbox.take()
		for _, id := range changes.Files {
			v.fileChanged(k, id)
		}
		for _, name := range changes.Names {
			v.nameChanged(name)
		}
		v.notify(ctx, k, v.takeStale())
		for _, done := range waiters {
			close(done)
		}
	}
}

func (v *View) takeStale() staleCache {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.prune()
	stale := v.stale
	v.stale = staleCache{}
	return stale
}

// prune bounds memory by dropping the names of some closed files when there are
// too many inodes. The kernel forgets an inode only when it runs short of memory
// itself, or once the inode has no name.
func (v *View) prune() {
	limit := v.options.MaxInodes
	if len(v.nodes) <= max(limit, v.pruneAbove) {
		v.pruneAbove = min(v.pruneAbove, len(v.nodes)+limit/8)
		return
	}
	v.pruneAbove = len(v.nodes) + limit/8
	excess := len(v.nodes) - limit + limit/8
	for _, n := range v.nodes {
		if n.dir == nil && n.open == nil && len(n.names) > 0 {
			v.dropNames(n)
			if excess--; excess == 0 {
				return
			}
		}
	}
}

func (v *View) notify(ctx context.Context, k Kernel, stale staleCache) {
	for _, name := range stale.names {
		k.DropName(name)
	}
	v.notifyInodes(ctx, k, stale.inodes)
	for _, path := range stale.visits {
		k.Visit(path)
	}

	// A lookup of a directory's new name moves its dentry there, with everything
	// cached below it and every working directory inside. Where the new path runs
	// through the old name of another moved directory, the kernel follows that stale
	// name. So each path is looked up again once the old names are dropped.
	for _, m := range stale.moves {
		k.Visit(m.to)
	}
	for _, m := range stale.moves {
		k.DropName(m.from)
	}
	for _, m := range stale.moves {
		k.Visit(m.to)
	}
}

// maxReplyWait is the longest pause between tries to reach an inode.
const maxReplyWait = 2 * time.Second

// notifyInodes has the kernel drop what it caches of some inodes. The kernel may
// not know one that it was given: either it has forgotten the inode and will soon
// say so, or the reply that carries it is still on its way and will be cached with
// its stale attributes. So that inode is tried until one of the two has happened.
func (v *View) notifyInodes(ctx context.Context, k Kernel, inodes map[Node]bool) {
	for wait := 20 * time.Microsecond; wait < maxReplyWait && ctx.Err() == nil; wait *= 2 {
		for node, pages := range inodes {
			if !v.given(node) || pages && k.DropPages(node, 0) || !pages && k.DropAttr(node) {
				delete(inodes, node)
			}
		}
		if len(inodes) == 0 {
			return
		}
		time.Sleep(wait)
	}
}

func (v *View) given(node Node) bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	n := v.nodes[node]
	return n != nil && n.lookups > 0
}
