package view

import (
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/sqlite"
)

// Handles opens and closes regular files, and knows which are open for what.
type Handles struct {
	publisher *Publisher
	tracker   *tracker
	table     *table
	inbox     *inbox
	replica   Replica
	library   *content.Library

	last     Handle
	sentBack map[Thread]bool // their last open got ErrStale, which the kernel repeats only once
}

// maxSentBack bounds the threads that are remembered. Most come back at once, and
// the rest found the name gone.
const maxSentBack = 4096

// Open opens a regular file.
func (hs *Handles) Open(node Node, access Access, by Thread) (Handle, error) {
	o, h, err := hs.open(node, access, by)
	if err == nil && access != ReadOnly {
		// Wait for grow, which needs page locks that a write would hold.
		o.io.Lock()
		defer o.io.Unlock()
	}
	if m := o.member(); err == nil && access == ReadOnly && m != nil && m.role == sqlite.Main {
		return hs.readCommitted(m, h, by)
	}
	return h, err
}

// readCommitted returns h as a handle on the newest version of a database whose main file
// is not complete by itself, so that a copy of it is. The handle drops the cached pages, so
// that a splice from it comes to [Data.AdmitToCache]. It takes the locks.
func (hs *Handles) readCommitted(main *member, h Handle, by Thread) (Handle, error) {
	hs.table.mu.Lock()
	partial := main.db.needsSideFile()
	hs.table.mu.Unlock()
	if !partial {
		return h, nil
	}
	if err := hs.publisher.publishDatabase(main.db, false); err != nil {
		hs.drop(main.n.node, h)
		return 0, err
	}
	process := by.Process()
	hs.table.mu.Lock()
	defer hs.table.mu.Unlock()
	if main.db.needsSideFile() {
		h = hs.pin(main.open, main.open.mark(h, dropsPages), main.n.shown.content)
		main.db.readers[h] = process
	}
	return h, nil
}

// open is the part of Open that takes table.mu.
func (hs *Handles) open(node Node, access Access, by Thread) (*openFile, Handle, error) {
	hs.table.mu.Lock()
	defer hs.table.mu.Unlock()
	n, err := hs.table.inode(node)
	if err != nil {
		return nil, 0, err
	}
	a, err := hs.tracker.statCaughtUp(n)
	if hs.sendBack(n, by) {
		return nil, 0, ErrStale
	}
	if err == nil && access != ReadOnly {
		if err = hs.admitWriter(n, a); err == nil {
			err = hs.prepareWrite(n)
		}
	}
	if err != nil {
		return nil, 0, err
	}
	h := hs.add(n, a, access)
	n.open.openers = append(n.open.openers, opening{h, by})
	if n.trailing() && a.Content != n.shown.content {
		h = hs.pin(n.open, h, a.Content)
	}
	if access != ReadOnly {
		n.open.unused = append(n.open.unused, opening{h, by})
	}
	return n.open, h, nil
}

// sendBack reports whether an open of n should fail once, so that the kernel looks the
// path up again: for the inode that has replaced n, or for n's new size. A bind mount
// leads to n again, and so may a file that changes all the time.
func (hs *Handles) sendBack(n *inode, by Thread) bool {
	if hs.sentBack[by] {
		if by != 0 { // which stands for all threads that the daemon cannot see
			delete(hs.sentBack, by)
		}
		return false
	}
	if n.standing != retired && !n.staleSize {
		return false
	}
	if len(hs.sentBack) >= maxSentBack {
		clear(hs.sentBack)
	}
	hs.sentBack[by] = true
	return true
}

// pin returns h as a direct handle that reads ref, whatever the inode holds.
func (hs *Handles) pin(o *openFile, h Handle, ref chunk.Ref) Handle {
	if o.snapshots == nil {
		o.snapshots = map[Handle]*sharedFile{}
	}
	h = o.mark(h, direct)
	o.snapshots[h] = openContent(hs.library, ref)
	return h
}

// admitWriter checks that n, whose file has the attributes a, may get a writer.
func (hs *Handles) admitWriter(n *inode, a folder.Attr) error {
	switch {
	case n.standing == unlinked:
		return nil
	case a.ReadOnly && n.inTrash:
		return folder.ErrReadOnly
	case n.deleted(a) && n.open == nil:
		return ErrStale
	case n.open != nil && n.open.tail.emptied && a.Content != n.shown.content:
		return ErrStale
	case n.standing == retired:
		return hs.revive(n)
	}
	return nil
}

// revive lets a writer have an inode that was retired between its lookup and
// its open, as if the open had come first. Refusing would not do: the kernel
// retries only once, and a busy file may change again.
func (hs *Handles) revive(n *inode) error {
	if successor := hs.table.current[n.id]; successor != nil {
		if successor.open.writing() {
			return ErrStale
		}
		hs.table.retire(successor)
	}
	hs.table.reassign(n, n.id)
	if n.open != nil {
		n.open.tail = tail{}
	}
	hs.inbox.addFile(n.id)
	return nil
}

// prepareWrite is called before n gets a writer. Only a version in _conflicts has
// its own stamp as its ID, and only such a file has anything to prepare.
func (hs *Handles) prepareWrite(n *inode) error {
	if n.standing != live || n.id != folder.NodeID(n.shown.stamp) {
		return nil
	}
	return hs.replica.PrepareWrite(n.id)
}

// add gives n, whose file has the attributes a, another handle.
func (hs *Handles) add(n *inode, a folder.Attr, access Access) Handle {
	if n.open == nil {
		n.open = &openFile{file: openContent(hs.library, n.shown.content), attr: a}
		hs.table.opened[n] = struct{}{}
	}
	if access != ReadOnly {
		n.followEarlier()
	}
	n.open.handles[access]++
	hs.last += handleStep
	if n.stalePages {
		return hs.last | Handle(access) | dropsPages
	}
	return hs.last | Handle(access)
}

// Release closes a handle. Writes through a mapping may have come since the last
// flush, so a writer publishes once more. If that fails they are kept and retried.
func (hs *Handles) Release(node Node, h Handle) {
	if h.access() != ReadOnly {
		_ = hs.publisher.publishNode(node) // logged, and nobody is left to tell
	}
	hs.drop(node, h)
}

// drop ends one use of h. It publishes nothing, unless that was the last handle of a
// database. It takes the locks.
func (hs *Handles) drop(node Node, h Handle) {
	if db := hs.remove(node, h); db != nil {
		_ = hs.publisher.publishDatabase(db, false) // logged, and tried again
	}
}

// remove returns the database that h was the last handle of, or nil. It takes the lock.
func (hs *Handles) remove(node Node, h Handle) *database {
	hs.table.mu.Lock()
	defer hs.table.mu.Unlock()
	n, o, err := hs.table.openInode(node)
	if err != nil {
		return nil
	}
	o.handles[h.access()]--
	o.markUsed(h)
	o.dropSnapshot(h)
	if i := o.opener(h); i >= 0 {
		o.openers = slices.Delete(o.openers, i, i+1)
	}
	hs.table.closeIfIdle(n)
	m := o.member()
	if m == nil {
		return nil
	}
	if delete(m.db.readers, h); !m.db.idle() {
		return nil
	}
	return m.db
}

// borrowJustOpened returns the writer of node that a thread opened last and has not
// used. Another thread may close that handle at any time, so the file stays open
// until the caller drops it too. It takes the lock.
func (hs *Handles) borrowJustOpened(node Node, by Thread) (h Handle, found bool) {
	hs.table.mu.Lock()
	defer hs.table.mu.Unlock()
	if n := hs.table.nodes[node]; n != nil && n.open != nil {
		for _, u := range slices.Backward(n.open.unused) {
			if u.by == by {
				n.open.handles[u.handle.access()]++
				n.open.openers = append(n.open.openers, u)
				return u.handle, true
			}
		}
	}
	return 0, false
}

// Count returns how many files are open. The kernel says that one is closed a moment after it is.
func (hs *Handles) Count() int {
	hs.table.mu.Lock()
	defer hs.table.mu.Unlock()
	return len(hs.table.opened)
}

// HasWriters reports whether any file is open for writing.
func (hs *Handles) HasWriters() bool {
	hs.table.mu.Lock()
	defer hs.table.mu.Unlock()
	for n := range hs.table.opened {
		if n.open.handles[WriteOnly]+n.open.handles[ReadWrite] > 0 {
			return true
		}
	}
	return false
}

// Mappable returns the inodes for which the kernel may hold writes made through
// a mapping.
func (hs *Handles) Mappable() (nodes []Node) {
	hs.table.mu.Lock()
	defer hs.table.mu.Unlock()
	for n := range hs.table.opened {
		if n.open.handles[ReadWrite] > 0 {
			nodes = append(nodes, n.node)
		}
	}
	return nodes
}

// held is the folder.Held for a call that is made under table.mu. A file that is
// open for writing stays at its version, whatever arrives. Calls that may delete it
// say so, and then spare the later versions that nobody here has seen.
func (hs *Handles) held(id folder.NodeID) folder.Stamp {
	if n := hs.table.current[id]; n != nil && n.open.writing() {
		return n.shown.stamp
	}
	return folder.Stamp{}
}

// Held returns the versions that are held now, for a change that does not come
// through the mount.
func (hs *Handles) Held() folder.Held {
	hs.table.mu.Lock()
	defer hs.table.mu.Unlock()
	versions := map[folder.NodeID]folder.Stamp{}
	for n := range hs.table.opened {
		versions[n.id] = hs.held(n.id)
	}
	return func(id folder.NodeID) folder.Stamp { return versions[id] }
}
