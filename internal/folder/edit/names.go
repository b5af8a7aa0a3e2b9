package edit

import (
	"cmp"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
)

// Create makes a file of any kind under a free name, and returns its entry.
func (ed *Editor) Create(name folder.Name, n folder.NewFile) (*record.Entry, error) {
	slot, err := ed.views.Tree.FreeSlot(name)
	if err = cmp.Or(err, n.Check()); err != nil {
		return nil, err
	}
	if n.Kind == folder.Directory && ed.views.Paths.Depth(slot.Dir) >= folder.MaxDepth {
		return nil, folder.ErrTooDeep
	}
	return ed.CreateIn(slot, n), nil
}

// CreateIn is Create for a slot and a file that the caller has checked.
func (ed *Editor) CreateIn(slot folder.Name, n folder.NewFile) (e *record.Entry) {
	ed.step(subject{}, func() {
		made := ed.tx.Clock.Next()
		x := ed.tx.NewFile(folder.NodeID(made.Stamp), record.FileState{Kind: n.Kind, Name: slot.Name, Target: n.Target, Rdev: n.Rdev, Created: made.At})
		x.Numbers[record.Mode].Value = uint64(n.Mode & 0o7777)
		x.Numbers[record.UID].Value = uint64(n.UID)
		x.Numbers[record.GID].Value = uint64(n.GID)
		if n.Kind != folder.Directory {
			x.AddHead(record.Version{Stamp: ed.tx.Clock.Next().Stamp, MTime: made.At, At: made.At, Blank: true})
		}
		ed.tx.Touch(x)
		e = ed.moves.insert(x, slot, made)
	})
	return e
}

// Link gives x a further name, in a free slot.
func (ed *Editor) Link(x *record.File, slot folder.Name) {
	ed.step(subject{}, func() {
		x.Current().SetDropped(false)
		ed.tx.Touch(x)
		ed.moves.insert(x, slot, ed.tx.Clock.Next())
	})
}

// Move moves e to a slot, in place of target if that is not nil. If that is how a
// program saves, it is an edit of target.
func (ed *Editor) Move(e *record.Entry, slot folder.Name, target *record.Entry, held folder.Held) (outcome folder.Outcome, err error) {
	ed.step(subject{moved: [2]move{{e, slot.Dir}}}, func() {
		if err = ed.checkCycle(e, slot.Dir); err != nil {
			return
		}
		if target != nil {
			saving := ed.isSave(e, target, held)
			if saving && ed.soleName(e) && ed.soleName(target) {
				outcome = ed.save(e, target, held)
				return
			}
			if x := ed.tx.File(e.File); saving || e.Kind == folder.Regular && e.Place().Parent == crdt.Conflict {
				x.JoinPrecursor(target.File)
				ed.tx.Touch(x)
			}
			outcome = ed.Delete(target, folder.Caller{Held: held})
		}
		if isBackupName(e.Slot, slot) {
			ed.keepPlace(e)
		}
		ed.moves.move(e, slot)
	})
	return outcome, err
}

func (ed *Editor) checkCycle(e *record.Entry, dir folder.NodeID) error {
	if e.IsDir() && ed.tx.Tree().Within(dir, e.ID) {
		return folder.ErrIntoItself
	}
	return nil
}

// Exchange swaps the names of two entries.
func (ed *Editor) Exchange(a, b *record.Entry) (err error) {
	aSlot, bSlot := a.Slot, b.Slot
	ed.step(subject{moved: [2]move{{a, bSlot.Dir}, {b, aSlot.Dir}}}, func() {
		if err = cmp.Or(ed.checkCycle(a, bSlot.Dir), ed.checkCycle(b, aSlot.Dir)); err == nil {
			ed.moves.move(a, bSlot)
			ed.moves.move(b, aSlot)
		}
	})
	return err
}

// Delete moves e to the trash, with the directories merged into it.
func (ed *Editor) Delete(e *record.Entry, by folder.Caller) (outcome folder.Outcome) {
	x := ed.tx.File(e.File)
	seen := seenVersion(x, by.Held)
	grave := folder.Name{Dir: crdt.Trash, Name: index.TrashPath(ed.views.Paths.Home(e.ID))}
	ed.step(subject{deleted: e, seen: seen}, func() {
		if e.IsDir() {
			for _, guest := range ed.tx.Directory(e.ID).Guests {
				ed.moves.move(ed.tx.Entry(guest), grave).Sweep = by.Sweep
			}
		} else if !e.Deleted() && ed.moves.unlinkVersions(x, seen) { // recording outcomes drops a hidden entry
			outcome.Unlinked = x.ID
		}
		ed.moves.move(e, grave).Sweep = by.Sweep
	})
	return outcome
}

// DeleteTree is Delete for e and all that is shown below it.
func (ed *Editor) DeleteTree(e *record.Entry, by folder.Caller) folder.Outcome {
	if e.IsDir() {
		ed.tx.EachKey(record.IDKey(record.SlotTable, e.ID), func(key string) {
			slot := record.SlotOf(key)
			if child := ed.index.Holder(slot); child != nil && slot.Name != "" {
				ed.DeleteTree(child, by)
			}
		})
	}
	return ed.Delete(e, by)
}

// BringBack moves a deleted entry to a free slot. Shown, if not zero, is the
// version that the trash showed of it, which comes back even if making room for
// the entry has just deleted that version under another name.
func (ed *Editor) BringBack(e *record.Entry, slot folder.Name, shown folder.Stamp) {
	ed.step(subject{}, func() {
		x := ed.tx.File(e.File)
		if v := x.Head(shown); v != nil {
			v.SetDropped(false)
		}
		ed.repairer.Revive(x)
		ed.moves.move(e, slot)
	})
}

// Purge takes a deleted entry out of the trash for good. The record stays until
// every member has seen it, so work that the delete had not seen can still bring
// the entry back.
func (ed *Editor) Purge(e *record.Entry) {
	ed.step(subject{}, func() {
		e.Detail(e.Place().Stamp).Flags |= record.Purged
		ed.tx.Touch(e)
		ed.index.FlagsChanged(e)
	})
}
