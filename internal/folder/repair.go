package folder

import (
	"slices"

	"github.com/movefs/movefs/crdt"
)

// changed queues an entry for repair and for the index.
func (f *Folder) changed(e *entry) {
	if !e.toCheck {
		e.toCheck = true
		f.tx.toCheck = append(f.tx.toCheck, e.id)
	}
	f.replace(e)
	f.indexLink(e)
}

// fileChanged queues a file for the index, and its entries for repair.
func (f *Folder) fileChanged(x *file) {
	f.namesChanged(x)
	f.eachLiveLink(x, f.changed)
}

// namesChanged is fileChanged where x shows what it did, so that only a deleted
// entry can be affected.
func (f *Folder) namesChanged(x *file) {
	f.tx.filesToIndex = append(f.tx.filesToIndex, x.id)
	if e := f.lastDeleted(x); e != nil {
		f.changed(e)
	}
}

// repair breaks cycles, then takes back deletes that would remove unseen work,
// until neither is left: each can cause the other. It ends because it only adds
// undo marks.
func (f *Folder) repair() {
	for f.breakCycles(); len(f.tx.toCheck) > 0 && f.tx.failure == nil; f.breakCycles() {
		wave := f.tx.toCheck
		f.tx.toCheck = nil
		for _, id := range wave {
			e := f.entry(id)
			e.toCheck = false
			f.spareUnseenWork(e)
			f.spill()
		}
	}
}

// breakCycles waits for the whole of a received batch, whose later records may
// already undo a cycle that its earlier ones form.
func (f *Folder) breakCycles() {
	if f.tx.merging {
		return
	}
	for _, undo := range f.cache.tree.Settle() {
		f.repaired(f.entry(undo.Node))
	}
}

func (f *Folder) repaired(e *entry) {
	f.touch(e)
	f.changed(e)
	f.tx.announce = true
}

func (f *Folder) spareUnseenWork(e *entry) {
	switch {
	case !e.exists():
	case e.deleted():
		if e.unseenMove() || f.holdsUnseenVersion(e) || f.hasLiveChild(e) {
			f.undelete(e)
		}
	default:
		f.undelete(e)
		if parent := e.place().Parent; f.live(e) && !fixed(parent) && f.entry(parent).deleted() {
			f.undelete(f.entry(parent))
		}
	}
}

// live reports whether e is neither deleted nor left naming a reclaimed file.
func (f *Folder) live(e *entry) bool {
	if !e.exists() || e.deleted() {
		return false
	}
	if e.kind == Directory {
		return true
	}
	x := f.file(e.file)
	return x.kind == e.kind && len(x.heads) > 0
}

// holdsUnseenVersion reports whether the deleted e is the name under which its
// file must come back: of several, the one deleted last.
func (f *Folder) holdsUnseenVersion(e *entry) bool {
	x := f.file(e.file)
	return x.unseenVersion() && f.liveLinks(x) == 0 && f.lastDeleted(x) == e
}

// hasLiveChild looks at children that are indexed already. The others are in
// the queue, and look at their parent.
func (f *Folder) hasLiveChild(dir *entry) bool {
	return dir.kind == Directory && slices.ContainsFunc(f.children(dir), f.live)
}

// undelete marks as undone every delete that is in force, or that a later move
// has beaten without seeing it.
func (f *Folder) undelete(e *entry) {
	var deletes []Stamp
	inForce := true
	for _, m := range e.node.Moves() {
		switch {
		case e.node.Undone(m.Stamp):
		case m.Parent != crdt.Trash:
			inForce = false
		case inForce || !e.flagged(m, replaced):
			deletes = append(deletes, m.Stamp)
		}
	}
	if len(deletes) == 0 {
		return
	}
	f.cache.tree.MergeUndo(crdt.Undo{Node: e.id, Moves: deletes})
	f.repaired(e)
	f.revive(f.file(e.file))
}

// revive goes with bringing an entry back. The file is sent along, since
// another replica may have reclaimed it.
func (f *Folder) revive(x *file) {
	if v := x.current(); v != nil {
		v.setDropped(false)
	}
	f.touch(x)
	f.fileChanged(x)
}

func fixed(id NodeID) bool { return id.Origin == 0 }
