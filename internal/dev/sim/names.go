package sim

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"strings"
)

func (op *operation) remove() bool {
	n := op.find(op.step.path)
	if n == nil {
		return false
	}
	var outcome folder.Outcome
	var err error
	hosted := op.hostedBy(n)
	if op.step.verb == "rmdir" {
		err = op.d.Rmdir(n.parent.ID, n.name, op.d.sweep)
	} else {
		outcome, err = op.d.Unlink(n.parent.ID, n.name, op.d.sweep)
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
	op.noteSettled(n)
	if saved := op.before.find(outcome.Saved); saved != nil { // n was the backup that vim made
		op.noteSave(saved, n)
		op.file(n.ID).retractMove(op.now)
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
	for _, f := range append(hosted, op.file(n.ID)) {
		f.deleted.add(op.now)
	}
	if n.isDir() {
		return
	}
	op.noteStale(n)
	c := op.content(op.d.sees(n))
	if c.released.add(op.now); op.before.names(n.ID) == 1 && !op.shownElsewhere(n.ID, c.label) {
		c.deleted.add(op.now)
	}
}

// noteStale notes whether the user sees an older version of n than the device has.
func (op *operation) noteStale(n *node) {
	op.uncertain = op.uncertain || op.d.holds(n.ID) && op.d.writer.base != n.Version
}

// noteSave notes that source's content became a version of target.
func (op *operation) noteSave(source, target *node) {
	op.noteStale(source)
	op.noteReplaced(target.ID, op.d.sees(target))
	c, f := op.content(op.d.sees(source)), op.file(target.ID)
	c.released.add(op.now)
	c.saved.add(op.now)
	op.shows(f, c.label)
	op.file(source.ID).deleted.add(op.now)
	vague := setting{step: op.now, vague: true}
	f.mode, f.xattr = append(f.mode, vague), append(f.xattr, vague)
}

// noteSettled notes that removing an item from _conflicts is a choice of the
// entry that has its name, which counts as work on that entry.
func (op *operation) noteSettled(item *node) {
	if item.isNote() {
		if about := op.before.root.resolve(strings.TrimPrefix(item.Target, "../")); about != nil {
			op.file(about.ID).dismissed.add(op.now)
		}
	}
	if !item.isItem() || item.isNote() {
		return
	}
	for _, n := range op.before.nodes {
		if n != item && !n.isDir() && !n.isNote() && n.stem() == item.stem() {
			f := op.file(n.ID)
			f.chosen.add(op.now)
			f.place = append(f.place, setting{step: op.now, vague: true})
		}
	}
}

// follow does for the open writer what a mount does.
func (op *operation) follow(outcome folder.Outcome) {
	switch d := op.d; {
	case d.holds(outcome.Unlinked):
		check(d.Showing(outcome.Unlinked, folder.Stamp{}))
		d.writer = nil
	case d.holds(outcome.Saved):
		d.writer.file, d.writer.base, d.writer.wrote = outcome.Unlinked, outcome.Version, false
	}
}

func (op *operation) move() bool {
	n := op.find(op.step.path)
	dir, name := op.destination(op.step.to)
	if n == nil || dir == nil {
		return false
	}
	target := dir.child(name.Name)
	hosted := op.hostedBy(target)
	outcome, err := op.d.Rename(n.place(), name, folder.Replace)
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
	case !outcome.Saved.IsZero():
		op.noteSave(n, target)
	case op.mustBeSave(n, target):
		fail(LocalEffect, "%v was not taken as an edit of %v", op.step, target)
	case target != nil:
		op.noteDeleted(target, hosted)
		fallthrough
	default:
		op.noteMoved(n, name)
	}
	op.follow(outcome)
	return true
}

// mustBeSave reports whether the step before made n on this device, as editors do.
func (op *operation) mustBeSave(n, target *node) bool {
	if target == nil || n.Kind != folder.Regular || target.Kind != folder.Regular || target.Links > 1 || n.inTrash() {
		return false
	}
	f := op.file(n.ID)
	return f.made && f.place[0].step == op.now-1 && !op.file(target.ID).linked
}

func (op *operation) noteMoved(n *node, to folder.Name) {
	switch {
	case n.inTrash():
		op.afterwards = op.noteRestored
	case !n.isNote():
		op.notePlaced(op.file(n.ID), to)
	}
}

func (op *operation) exchange() bool {
	a, b := op.findFile(op.step.path), op.findFile(op.step.to)
	if a == nil || b == nil {
		return false
	}
	_, err := op.d.Rename(a.place(), b.place(), folder.Exchange)
	if op.accepted(err, !a.isItem() && !b.isItem() && (a == b || !a.within(b) && !b.within(a))) && a.ID != b.ID {
		op.expect(a.place(), b.Kind, b.label())
		op.expect(b.place(), a.Kind, a.label())
		op.noteMoved(a, b.place())
		op.noteMoved(b, a.place())
	}
	return true
}

// retractMove notes that f's rename to f~ was part of a save. It may have kept
// the file on a device that heard of it alone, but it need not.
func (f *file) retractMove(step int) {
	var renames stepSet
	for _, s := range f.place {
		if strings.HasSuffix(s.place.Name, "~") {
			renames.add(s.step)
		}
	}
	f.placed = f.placed.minus(renames)
	f.chosen.join(renames)
	f.place = append(f.place, setting{step: step, vague: true})
}
