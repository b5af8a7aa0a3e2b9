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
	vacancy := op.vacating(n)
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
	if l := op.linkingOf(n); l == nil || n.local || !op.noteUnlinkAfterLink(n, l) {
		op.noteDeleted(n, hosted)
	}
	op.noteVacated(n, vacancy)
	op.follow(outcome)
	return true
}

// hostedBy returns the directories that have merged into n.
func (op *operation) hostedBy(n *node) (guests []*file) {
	for _, f := range op.oracle.files {
		if n != nil && n.isDir() && f.isDir && f.id != n.ID && hostOf(op.d, f.id) == n.ID {
			guests = append(guests, f)
		}
	}
	return guests
}

func (op *operation) noteDeleted(n *node, hosted []*file) {
	if n.isNote() || n.local {
		return
	}
	for _, f := range hosted {
		f.deleted.add(op.oracle.now)
	}
	op.noteLinkDeleted(n)
	if n.isDir() {
		return
	}
	op.noteStale(n)
	c := op.oracle.content(op.oracle.file(n.ID), op.d.sees(n))
	if c.released.add(op.oracle.now); op.before.names(n.ID) == 1 && !op.hasLeft(n.ID, c) && !op.awaitsFile(c) {
		c.deleted.add(op.oracle.now)
	}
}

// awaitsFile reports whether the device has heard that a restored backup moved or
// chose a file of c, which it has reclaimed. That file must be there once it is sent
// again, so c has a name besides those that the device shows.
func (op *operation) awaitsFile(c *content) bool {
	return op.oracle.forgetful() && slices.ContainsFunc(c.files, func(f *file) bool {
		work, deletes := f.placed.minus(f.retracted), f.deleted.and(op.d.knows)
		work.join(f.chosen)
		return deletes.any() && op.before.find(f.id) == nil && work.and(op.d.knows).minus(op.oracle.seenBy(deletes)).any()
	})
}

// noteStale notes whether the user sees an older version of n than the device has.
func (op *operation) noteStale(n *node) {
	op.uncertain = op.uncertain || op.stale(n)
}

// follow does for the open writer what a mount does.
func (op *operation) follow(outcome folder.Outcome) {
	d := op.d
	if op.outcome = outcome; slices.ContainsFunc(outcome.Unlinked, d.holds) {
		d.writer = nil
	}
	passed := false // of a chain of heirs, only the last need still exist
	for _, heir := range outcome.Heirs {
		if d.holds(heir.From) {
			d.writer.file, d.writer.base, d.writer.wrote, passed = heir.To, heir.Version, false, true
		}
	}
	if passed {
		d.writer.label = label(must(d.Stat(d.writer.file)).Content.Size)
	}
}
