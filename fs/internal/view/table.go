package view

import (
	"errors"
	"slices"
	"sync"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

// ErrStale says that the kernel acted on an answer that no longer holds. It then
// looks the path up afresh and repeats the call.
var ErrStale = errors.New("the name has changed since it was looked up")

// table holds the inodes that the kernel knows, and through them its names and
// open files. It never asks the replica. Its methods are called with mu held.
type table struct {
	// mu is the lock of the whole View. It guards the table, every inode and what
	// that points to, and the fields of other parts that change.
	//
	// It is held across each call to the replica and the record of its answer, so
	// that an invalidation finds every answer that was given before its change.
	// It is never held while a file's bytes are read or written, or the kernel is
	// notified. Counting the holes of a sparse file may read its stored chunk lists.
	//
	// Locks are taken in this order: one openFile.io (or a database's main file's, then a
	// side file's), mu, the replica's, inbox.mu or filesMu.
	// Exported methods are called with none of them. Other methods need mu held,
	// unless they or their type say otherwise.
	mu sync.Mutex
	// filesMu is held as well while current or former changes, so that the replica
	// can read them under its own lock.
	filesMu sync.Mutex

	stale     *staleCache
	inbox     *inbox
	maxInodes int

	nodes      map[Node]*inode
	current    map[folder.NodeID]*inode   // the inode that a lookup of the file gives
	former     map[folder.NodeID][]*inode // retired ones, which a reader or a watch may still hold
	opened     map[*inode]struct{}        // those that have an openFile
	lastNode   Node
	pruneAbove int // pruning waits for this many inodes, while the kernel forgets the last lot
}

// newTable returns a table that holds the root.
func newTable(stale *staleCache, inbox *inbox, maxInodes int) *table {
	t := &table{
		stale:     stale,
		inbox:     inbox,
		maxInodes: maxInodes,
		nodes:     map[Node]*inode{},
		current:   map[folder.NodeID]*inode{},
		former:    map[folder.NodeID][]*inode{},
		opened:    map[*inode]struct{}{},
	}
	t.add(folder.Attr{ID: crdt.Root, Kind: folder.Directory}).lookups = 1
	return t
}

func (t *table) inode(node Node) (*inode, error) {
	if n := t.nodes[node]; n != nil {
		return n, nil
	}
	return nil, ErrStale
}

func (t *table) directory(node Node) (*inode, error) {
	n, err := t.inode(node)
	if err == nil && n.dir == nil {
		return nil, folder.ErrNotDir
	}
	return n, err
}

func (t *table) dentry(name Name) (dentry, error) {
	dir, err := t.directory(name.Dir)
	return dentry{dir, name.Name}, err
}

// openInode returns an inode that is open, and its open state.
func (t *table) openInode(node Node) (*inode, *openFile, error) {
	n := t.nodes[node]
	if n == nil || n.open == nil {
		return nil, nil, ErrStale
	}
	return n, n.open, nil
}

// add makes the inode that lookups of the file a give from now on.
func (t *table) add(a folder.Attr) *inode {
	t.lastNode++
	n := &inode{node: t.lastNode, id: a.ID, shown: versionOf(a), volatile: a.Volatile}
	if a.Kind == folder.Directory {
		n.dir = &directory{children: map[string]*inode{}}
	}
	t.nodes[n.node] = n
	t.makeCurrent(n)
	if len(t.nodes) > max(t.maxInodes, t.pruneAbove) {
		t.inbox.signal()
	}
	return n
}

func (t *table) makeCurrent(n *inode) {
	t.filesMu.Lock()
	defer t.filesMu.Unlock()
	t.current[n.id] = n
}

// withdraw keeps lookups from giving n.
func (t *table) withdraw(n *inode, s standing) {
	t.filesMu.Lock()
	defer t.filesMu.Unlock()
	if t.current[n.id] == n {
		delete(t.current, n.id)
	}
	n.standing = s
	former := slices.DeleteFunc(t.former[n.id], func(other *inode) bool { return other == n })
	if s == retired && n.lookups > 0 && n.dir == nil {
		former = append(former, n)
	}
	if len(former) == 0 {
		delete(t.former, n.id)
	} else {
		t.former[n.id] = former
	}
}

// retire makes way for another inode of the same file.
func (t *table) retire(n *inode) {
	t.withdraw(n, retired)
	t.stale.dropNames(n)
}

// reassign makes n stand for another file.
func (t *table) reassign(n *inode, id folder.NodeID) {
	t.withdraw(n, live)
	n.id = id
	t.makeCurrent(n)
}

// closeIfIdle lets a waiting version in once n has no writers, and drops its
// open state once it has no readers either.
func (t *table) closeIfIdle(n *inode) {
	o := n.open
	if n.standing == unlinked && o.handles == [accessKinds]int{} {
		o.markClean()
	}
	if o.writing() {
		return
	}
	if o.behind {
		o.behind = false
		t.inbox.addFile(n.id)
	}
	if o.handles[ReadOnly] > 0 {
		return
	}
	o.file.release()
	n.open = nil
	delete(t.opened, n)
	t.discardIfUnused(n)
}

// discardIfUnused removes n once the kernel has forgotten it and it is not open.
func (t *table) discardIfUnused(n *inode) {
	if n.lookups > 0 || n.open != nil {
		return
	}
	for len(n.names) > 0 {
		n.names[len(n.names)-1].unbind()
	}
	if n.dir != nil {
		for name := range n.dir.children {
			dentry{n, name}.unbind()
		}
	}
	t.withdraw(n, retired)
	delete(t.nodes, n.node)
}

// prune bounds memory by dropping the names of some closed files when there are
// too many inodes. The kernel forgets an inode only when it runs short of memory
// itself, or once the inode has no name.
func (t *table) prune() {
	limit := t.maxInodes
	if len(t.nodes) <= max(limit, t.pruneAbove) {
		t.pruneAbove = min(t.pruneAbove, len(t.nodes)+limit/8)
		return
	}
	t.pruneAbove = len(t.nodes) + limit/8
	excess := len(t.nodes) - limit + limit/8
	for _, n := range t.nodes {
		if n.dir == nil && n.open == nil && len(n.names) > 0 {
			t.stale.dropNames(n)
			if excess--; excess == 0 {
				return
			}
		}
	}
}
