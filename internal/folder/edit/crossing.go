package edit

import (
	"cmp"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/judge"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/view"
)

// What crosses the line between local and shared is made anew on the other side, and
// deleted on its own. Other devices see a plain create or delete, and this one's
// inodes pass to the new files.

// Cross takes e across the line where it is, and returns the entry that is then there.
// What is below a directory that becomes shared is judged by the rules.
func (ed *Editor) Cross(e *record.Entry, by folder.Caller) *record.Entry {
	ed.step(subject{moved: [2]move{{entry: e}}}, func() {})
	return ed.relocate(e, e.Slot, !e.IsLocal(), by)
}

// relocate puts e in a slot, on the given side. Its outcomes are recorded already.
func (ed *Editor) relocate(e *record.Entry, slot folder.Name, local bool, by folder.Caller) *record.Entry {
	var scope judge.Scope
	if e.IsDir() && e.IsLocal() && !local {
		scope = ed.judge.Scope(slot.Dir)
	}
	return ed.carry(e, slot, local, scope, by)
}

// carry is relocate. Scope is that of the slot, for a directory that becomes shared.
func (ed *Editor) carry(e *record.Entry, slot folder.Name, local bool, scope judge.Scope, by folder.Caller) (there *record.Entry) {
	switch {
	case e.IsLocal() == local:
		ed.step(subject{}, func() { ed.moves.move(e, slot) })
		return e
	case e.IsDir():
		there = ed.carryDirectory(e, slot, local, scope, by)
	default:
		there = ed.link(ed.tx.File(e.File), slot, local)
	}
	ed.Delete(e, by)
	return there
}

func (ed *Editor) carryDirectory(e *record.Entry, slot folder.Name, local bool, scope judge.Scope, by folder.Caller) (there *record.Entry) {
	mtime := ed.views.Attrs.OfDir(e.ID).MTime
	if !local {
		scope = scope.Enter(slot.Name, e.ID)
	}
	var dir *record.File
	ed.step(subject{}, func() {
		dir = ed.keeper.Inherit(ed.fileOf(e), nil, local)
		there = ed.moves.name(dir, slot)
	})
	ed.eachChild(e, func(child *record.Entry) {
		to := folder.Name{Dir: dir.ID, Name: child.Slot.Name}
		ed.step(subject{moved: [2]move{{entry: child}}}, func() {})
		ed.carry(child, to, local || scope.Judge(to.Name, child.IsDir()).Local, scope, by)
	})
	ed.SetNumber(dir, record.MTime, uint64(mtime))
	return there
}

// fileOf returns e's file. A directory whose attributes are unknown gets the usual ones.
func (ed *Editor) fileOf(e *record.Entry) *record.File {
	x := ed.tx.File(e.File)
	if !x.Exists() && e.IsDir() {
		x.Kind = folder.Directory
		x.Numbers[record.Mode].Value = view.DefaultDirMode
		ed.tx.Touch(x)
	}
	return x
}

// link gives x a further name, local or shared, in a free slot. A local file that gets
// a shared name becomes a shared file.
func (ed *Editor) link(x *record.File, slot folder.Name, local bool) (e *record.Entry) {
	ed.step(subject{}, func() {
		switch {
		case x.IsLocal() && !local:
			shared := ed.keeper.Inherit(x, x.Shown(), false)
			ed.keeper.Repoint(ed.index.Links.AllLive(x), shared)
			e = ed.moves.name(shared, slot)
		case !x.IsLocal() && local:
			if e = ed.moves.insertLink(x, slot, true); ed.index.Links.CountLive(x) == 0 {
				ed.keeper.Detach(x, x.Shown())
			}
		default:
			x.Current().SetDropped(false)
			ed.tx.Touch(x)
			e = ed.moves.insertLink(x, slot, local)
		}
	})
	return e
}

// exchange swaps the names of two entries, each of which ends on the given side.
func (ed *Editor) exchange(a, b *record.Entry, aLocal, bLocal bool, by folder.Caller) (err error) {
	if b.IsLocal() && !a.IsLocal() {
		a, b, aLocal, bLocal = b, a, bLocal, aLocal
	}
	aSlot, bSlot := a.Slot, b.Slot
	ed.step(subject{moved: [2]move{{a, bSlot.Dir}, {b, aSlot.Dir}}}, func() {
		switch err = cmp.Or(ed.checkCycle(a, bSlot.Dir), ed.checkCycle(b, aSlot.Dir)); {
		case err != nil:
		case !a.IsLocal():
			ed.moves.move(a, bSlot)
			ed.moves.move(b, aSlot)
		default: // a steps aside, which nobody else sees, so that the two never clash
			ed.step(subject{}, func() { ed.moves.move(a, folder.Name{Dir: crdt.Conflict, Name: aSlot.Name}) })
			ed.relocate(b, aSlot, bLocal, by)
			ed.relocate(a, bSlot, aLocal, by)
		}
	})
	return err
}
