package edit

import (
	"cmp"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
)

// Create makes a file of any kind in a slot, and returns its entry. The caller has
// checked both.
func (ed *Editor) Create(slot folder.Name, n folder.NewFile) (e *record.Entry) {
	ed.step(subject{}, func() {
		made := ed.tx.Clock.Next()
		id := folder.NodeID(made.Stamp)
		if n.Local || folder.IsLocal(slot.Dir) {
			id = ed.tx.NewLocalID()
		}
		x := ed.tx.NewFile(id, record.FileState{Kind: n.Kind, Name: slot.Name, Target: n.Target, Rdev: n.Rdev, Created: made.At})
		x.Numbers[record.Mode].Value = uint64(n.Mode & 0o7777)
		x.Numbers[record.UID].Value = uint64(n.UID)
		x.Numbers[record.GID].Value = uint64(n.GID)
		if n.Kind != folder.Directory {
			x.AddHead(record.Version{Stamp: ed.tx.Clock.Next().Stamp, MTime: made.At, At: made.At, Blank: true})
		}
		ed.tx.Touch(x)
		e = ed.moves.insert(id, x, slot, made)
	})
	return e
}

// Move moves e to a slot, in place of target if that is not nil. It stays local or
// shared as it is, unless the slot is in a local directory.
func (ed *Editor) Move(e *record.Entry, slot folder.Name, target *record.Entry, by folder.Caller) error {
	return ed.move(e, slot, target, e.IsLocal() || folder.IsLocal(slot.Dir), by)
}

func (ed *Editor) move(e *record.Entry, slot folder.Name, target *record.Entry, local bool, by folder.Caller) (err error) {
	ed.step(subject{moved: [2]move{{e, slot.Dir}}}, func() {
		if err = ed.checkCycle(e, slot.Dir); err != nil {
			return
		}
		if target != nil {
			if x := ed.tx.File(e.File); e.Kind == folder.Regular && e.Place().Parent == crdt.Conflict && !x.IsLocal() && !folder.IsLocal(target.File) {
				x.JoinPrecursor(target.File)
				ed.tx.Touch(x)
			}
			ed.Delete(target, folder.Caller{Held: by.Held})
		}
		ed.relocate(e, slot, local, by)
	})
	return err
}

func (ed *Editor) checkCycle(e *record.Entry, dir folder.NodeID) error {
	if e.IsDir() && ed.tx.Tree().Within(dir, e.ID) {
		return folder.ErrIntoItself
	}
	return nil
}

// Delete moves e to the trash, with the directories merged into it. A local entry is
// gone at once.
func (ed *Editor) Delete(e *record.Entry, by folder.Caller) { ed.delete(e, by, 0) }

func (ed *Editor) delete(e *record.Entry, by folder.Caller, flags record.MoveFlags) {
	x := ed.tx.File(e.File)
	if e.IsLocal() {
		ed.step(subject{deleted: e}, func() {
			if !e.IsDir() && x.IsLocal() && ed.index.Links.CountLive(x) == 1 {
				ed.unlinked(x)
			}
			ed.keeper.Drop(e)
		})
		return
	}
	seen := seenVersion(x, by.Held)
	grave := folder.Name{Dir: crdt.Trash, Name: index.TrashPath(ed.views.Paths.Home(e.ID))}
	ed.step(subject{deleted: e, seen: seen}, func() {
		if e.IsDir() {
			for _, guest := range ed.tx.Directory(e.ID).Guests {
				ed.moves.move(ed.tx.Entry(guest), grave).Sweep = by.Sweep
			}
		} else if !e.Deleted() { // recording outcomes drops a hidden entry
			ed.releaseInode(x, seen)
			ed.moves.unlinkVersions(x, seen)
		}
		d := ed.moves.move(e, grave)
		d.Sweep, d.Flags = by.Sweep, flags
	})
}

// releaseInode precedes the delete of a shared name of x. After the last one the inode
// has no name, or only local ones.
func (ed *Editor) releaseInode(x *record.File, seen *record.Version) {
	switch {
	case ed.index.Links.CountLive(x) != 1:
	case x.Links.Local > 0:
		ed.keeper.Detach(x, cmp.Or(seen, x.Shown()))
	default:
		ed.unlinked(x)
	}
}

func (ed *Editor) unlinked(x *record.File) {
	outcome := ed.tx.Outcome()
	outcome.Unlinked = append(outcome.Unlinked, x.ID)
}

// DeleteTree moves e and all that is shown below it to the trash. What is local goes to
// this device's.
func (ed *Editor) DeleteTree(e *record.Entry, by folder.Caller) {
	if e.IsLocal() {
		path := ed.views.Paths.Home(e.ID)
		ed.step(subject{deleted: e}, func() { ed.keeper.Bury(e, path).Sweep = by.Sweep })
		return
	}
	if e.IsDir() {
		ed.eachChild(e, func(child *record.Entry) {
			if !child.IsLocal() { // those go with their directory
				ed.DeleteTree(child, by)
			}
		})
	}
	ed.Delete(e, by)
}

// eachChild visits the entries that dir shows. Visit may write.
func (ed *Editor) eachChild(dir *record.Entry, visit func(*record.Entry)) {
	ed.tx.EachKey(record.IDKey(record.SlotTable, dir.ID), func(key string) {
		slot := record.SlotOf(key)
		if child := ed.index.Holder(slot); child != nil && slot.Name != "" {
			visit(child)
		}
	})
}

// BringBack moves a deleted entry to a free slot, and returns the entry that is then
// there. Shown, if not zero, is the version that the trash showed of it, which comes
// back even if making room for the entry has just deleted that version under another
// name. In a local directory it is CopyBack for what is shared.
func (ed *Editor) BringBack(e *record.Entry, slot folder.Name, shown folder.Stamp) *record.Entry {
	if folder.IsLocal(slot.Dir) && !e.IsLocal() {
		return ed.CopyBack(e, slot, shown)
	}
	ed.step(subject{}, func() {
		x := ed.tx.File(e.File)
		if v := x.Head(shown); v != nil {
			v.SetDropped(false)
		}
		ed.repairer.Revive(x)
		ed.moves.move(e, slot)
	})
	return e
}

// CopyBack is BringBack for a local copy. The entry stays in the trash.
func (ed *Editor) CopyBack(e *record.Entry, slot folder.Name, shown folder.Stamp) (copied *record.Entry) {
	ed.step(subject{}, func() {
		x := ed.fileOf(e)
		copied = ed.moves.name(ed.keeper.Copy(x, cmp.Or(x.Head(shown), x.Shown()), true), slot)
	})
	return copied
}

// KeepAgain brings a deleted entry back into _conflicts, as the move kept had put it there.
func (ed *Editor) KeepAgain(e *record.Entry, kept crdt.Move) {
	was := *e.Detail(kept.Stamp)
	ed.BringBack(e, folder.Name{Dir: crdt.Conflict, Name: kept.Name}, folder.Stamp{})
	d := e.Detail(e.TopStamp())
	d.Cause, d.At = was.Cause, was.At
}

// Purge takes a deleted entry out of the trash for good. A shared record stays until
// every member has seen it, so work that the delete had not seen can still bring
// the entry back.
func (ed *Editor) Purge(e *record.Entry) {
	ed.step(subject{}, func() {
		if e.IsLocal() {
			ed.keeper.Drop(e)
			return
		}
		e.Detail(e.Place().Stamp).Flags |= record.Purged
		ed.tx.Touch(e)
		ed.index.FlagsChanged(e)
	})
}
