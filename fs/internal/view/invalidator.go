package view

import (
	"context"
	"time"

	"github.com/movefs/movefs/internal/folder"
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

// Invalidator empties the inbox and tells the kernel what to drop. Its methods are
// called without table.mu, which the requests that the kernel waits for need.
type Invalidator struct {
	// Told, if set before Run, is called with changes once the kernel has dropped
	// what they made stale. It must not block.
	Told func(folder.Changes)

	follower *follower
	table    *table
	stale    *staleCache
	inbox    *inbox
}

// Invalidated returns a channel that is closed once every change so far has
// reached the kernel.
func (iv *Invalidator) Invalidated() <-chan struct{} { return iv.inbox.addWaiter() }

// Run keeps the kernel's cache in line with the replica until ctx ends.
func (iv *Invalidator) Run(ctx context.Context, k Kernel) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-iv.inbox.wake:
		}
		changes, waiters := iv.inbox.take()
		for _, id := range changes.Files {
			iv.follower.fileChanged(k, id)
		}
		for _, name := range changes.Names {
			iv.follower.nameChanged(name)
		}
		iv.notify(ctx, k, iv.takeStale())
		if iv.Told != nil {
			iv.Told(changes)
		}
		for _, done := range waiters {
			close(done)
		}
	}
}

func (iv *Invalidator) takeStale() notices {
	iv.table.mu.Lock()
	defer iv.table.mu.Unlock()
	iv.table.prune()
	return iv.stale.take()
}

func (iv *Invalidator) notify(ctx context.Context, k Kernel, stale notices) {
	for _, name := range stale.names {
		k.DropName(name)
	}
	iv.notifyInodes(ctx, k, stale.inodes)
	for _, path := range stale.visits {
		k.Visit(path)
	}

	// A lookup of a directory's new name moves its dentry there, with everything
	// cached below it and every working directory inside. Where the new path runs
	// through the old name of another moved directory, the kernel follows that stale
	// name. So each path is looked up again once the old names are dropped.
	for _, m := range stale.moves {
		iv.carry(k, m)
	}
	for _, m := range stale.moves {
		k.DropName(m.from)
	}
	for _, m := range stale.moves {
		iv.carry(k, m)
	}
}

// maxCarries bounds the pursuit of a directory that keeps moving.
const maxCarries = 8

// carry looks up a moved directory at its new path. If it has moved on meanwhile,
// no later change would name a dentry of it, so it is looked up there as well.
func (iv *Invalidator) carry(k Kernel, m move) {
	for path, tries := m.to, 0; path != "" && tries < maxCarries; tries++ {
		k.Visit(path)
		path = iv.pathIfNameless(m.dir)
	}
}

// pathIfNameless returns the path of a live directory that no lookup has found yet, or "".
func (iv *Invalidator) pathIfNameless(dir *inode) string {
	iv.table.mu.Lock()
	defer iv.table.mu.Unlock()
	if len(dir.names) > 0 || dir.standing != live {
		return ""
	}
	if a, err := iv.follower.replica.Stat(dir.id); err != nil || dir.deleted(a) {
		return ""
	}
	return iv.follower.replica.Path(dir.id)
}

// maxReplyWait is the longest pause between tries to reach an inode.
const maxReplyWait = 2 * time.Second

// notifyInodes has the kernel drop what it caches of some inodes. The kernel may
// not know one that it was given: either it has forgotten the inode and will soon
// say so, or the reply that carries it is still on its way and will be cached with
// its stale attributes. So that inode is tried until one of the two has happened.
func (iv *Invalidator) notifyInodes(ctx context.Context, k Kernel, inodes map[Node]bool) {
	for wait := 20 * time.Microsecond; wait < maxReplyWait && ctx.Err() == nil; wait *= 2 {
		for node, pages := range inodes {
			if !iv.given(node) || pages && k.DropPages(node, 0) || !pages && k.DropAttr(node) {
				delete(inodes, node)
			}
		}
		if len(inodes) == 0 {
			return
		}
		time.Sleep(wait)
	}
}

func (iv *Invalidator) given(node Node) bool {
	iv.table.mu.Lock()
	defer iv.table.mu.Unlock()
	n := iv.table.nodes[node]
	return n != nil && n.lookups > 0
}
