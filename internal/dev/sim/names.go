package sim

import (
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

func (op *operation) remove() bool {
	n := op.find(op.step.path)
	if n == nil {
		return false
	}
	var outcome folder.Outcome
	var err error
	hosted, rivals := op.hostedBy(n), op.rivals(n)
	saving, saved := op.finishesBackupSave(n)
	if op.step.verb == "rmdir" {
		err = op.d.Rmdir(n.parent.ID, n.name, op.d.sweep)
	} else {
		outcome, err = op.d.Unlink(n.parent.ID, n.name, folder.Caller{Sweep: op.d.sweep, Held: op.d.held})
	}
	if !op.accepted(err, n.isDir() == (op.step.verb == "rmdir") && len(n.children) == 0) {
		return true
	}
	if n.inTrash() {
		if look(op.d, crdt.Trash, folder.TrashName).find(n.ID) != nil && !n.isDir() {
			fail(LocalEffect, "after %v, %v is still there", op.step, n)
		}
		return true
	}
	op.expect(n.place(), 0, noContent)
	op.notePreferred(rivals)
	if op.checkSave(saving, saved, outcome) {
		op.noteSave(saved, n, outcome.Heirs[len(outcome.Heirs)-1].Version)
		op.file(n.ID).retractMove(op.now, saved.place())
		op.expect(saved.place(), saved.Kind, saved.label())
	} else {
		op.noteDeleted(n, hosted)
	}
	op.follow(outcome)
	return true
}

// hostedBy returns the directories that have merged into n.
func (op *operation) hostedBy(n *node) (guests []*file) {
	for _, f := range op.files {
		if n != nil && n.isDir() && f.isDir && f.id != n.ID && hostOf(op.d, f.id) == n.ID {
			guests = append(guests, f)
		}
	}
	return guests
}

func (op *operation) noteDeleted(n *node, hosted []*file) {
	if n.isNote() {
		return
	}
	for _, f := range hosted {
		f.deleted.add(op.now)
	}
	op.noteLinkDeleted(n)
	if n.isDir() {
		return
	}
	op.noteStale(n)
	c := op.content(op.file(n.ID), op.d.sees(n))
	if c.released.add(op.now); op.before.names(n.ID) == 1 && !op.hasLeft(n.ID, c) && !op.awaitsFile(c) {
		c.deleted.add(op.now)
	}
}

// awaitsFile reports whether the device has heard that a restored backup moved or
// chose a file of c, which it has reclaimed. That file must be there once it is sent
// again, so c has a name besides those that the device shows.
func (op *operation) awaitsFile(c *content) bool {
	return op.forgetful() && slices.ContainsFunc(c.files, func(f *file) bool {
		work, deletes := f.placed.minus(f.retracted), f.deleted.and(op.d.knows)
		work.join(f.chosen)
		return deletes.any() && op.before.find(f.id) == nil && work.and(op.d.knows).minus(op.seenBy(deletes)).any()
	})
}

// noteStale notes whether the user sees an older version of n than the device has.
func (op *operation) noteStale(n *node) {
	op.uncertain = op.uncertain || op.stale(n)
}

// follow does for the open writer what a mount does.
func (op *operation) follow(outcome folder.Outcome) {
	switch d := op.d; {
	case slices.ContainsFunc(outcome.Unlinked, d.holds):
		d.writer = nil
	case !outcome.Saved.IsZero() && d.holds(outcome.Heirs[len(outcome.Heirs)-1].From):
		d.writer.file, d.writer.base, d.writer.wrote = outcome.Saved, outcome.Heirs[len(outcome.Heirs)-1].Version, false
	}
}

func (op *operation) move() bool {
	n := op.find(op.step.path)
	dir, name := op.destination(op.step.to)
	if n == nil || dir == nil {
		return false
	}
	target := dir.child(name.Name)
	hosted, saving := op.hostedBy(target), op.savesOver(n, target)
	outcome, err := op.d.Rename(n.place(), name, folder.Replace, folder.Caller{Held: op.d.held})
	same := target != nil && target.ID == n.ID
	fits := target == nil || target.isDir() == n.isDir() && len(target.children) == 0
	if !op.accepted(err, dir.ID != crdt.Conflict && (same || fits && !dir.within(n))) || same {
		return true
	}
	op.expect(name, n.Kind, n.label())
	if !n.inTrash() {
		op.expect(n.place(), 0, noContent)
	}
	switch {
	case op.checkSave(saving, n, outcome):
		op.noteSave(n, target, outcome.Heirs[len(outcome.Heirs)-1].Version)
	case target != nil:
		op.noteDeleted(target, hosted)
		fallthrough
	default:
		op.noteMoved(n, name)
	}
	op.follow(outcome)
	return true
}

func (op *operation) noteMoved(n *node, to folder.Name) {
	switch {
	case n.inTrash():
		op.afterwards = op.noteRestored
	case !n.isNote():
		op.noteMovedLink(n, to)
	}
}

func (op *operation) exchange() bool {
	a, b := op.findFile(op.step.path), op.findFile(op.step.to)
	if a == nil || b == nil {
		return false
	}
	_, err := op.d.Rename(a.place(), b.place(), folder.Exchange, folder.Caller{Held: op.d.held})
	if op.accepted(err, !a.isItem() && !b.isItem() && (a == b || !a.within(b) && !b.within(a))) && a.ID != b.ID {
		op.expect(a.place(), b.Kind, b.label())
		op.expect(b.place(), a.Kind, a.label())
		op.noteMoved(a, b.place())
		op.noteMoved(b, a.place())
	}
	return true
}
