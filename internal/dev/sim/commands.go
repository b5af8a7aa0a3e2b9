package sim

import (
	"errors"
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// done notes a command's answer. It may refuse for the given reasons alone.
func (op *operation) done(err error, reasons ...error) bool {
	op.command = true
	return op.accepted(err, !slices.ContainsFunc(reasons, func(reason error) bool { return errors.Is(err, reason) }))
}

// noteRestored notes all that has a new place as put there by the step.
func (op *operation) noteRestored() {
	for _, n := range op.d.view.nodes {
		if was := op.before.at(n.place()); n.isItem() && !n.isNote() && op.step.verb == "restore" && was == nil ||
			!n.isItem() && (was == nil || was.ID != n.ID || was.local || op.expects(n.place())) {
			f := op.oracle.file(n.ID)
			f.isDir = n.isDir()
			f.chosen.add(op.oracle.now)
			if l := n.label(); l != noContent { // asked for by name, whatever replaced it elsewhere
				op.oracle.content(f, l).restored.add(op.oracle.now)
			}
			f.noteUnsurePlace(op.oracle.now, n.place())
		}
	}
}

func (op *operation) restore() bool {
	path := op.step.path
	if n := op.find(path); n != nil {
		path = n.path()
	}
	restored, err := op.d.Restore(path)
	if !op.done(err, folder.ErrExists, folder.ErrNotDir, folder.ErrNotFound, folder.ErrReserved) {
		return true
	}
	op.then(func() {
		op.noteRestored()
		if restored.Entries == 0 || len(op.d.view.all) <= len(op.before.all)-len(op.before.root.child(folder.ConflictsName).children) {
			fail(LocalEffect, "%v brought nothing back", op.step)
		}
		eachChange(op.before, op.d.view, func(_ folder.Name, was, is *node) {
			if was != nil && (is == nil || is.ID != was.ID || is.label() != was.label()) && !op.uncertain {
				fail(LocalEffect, "%v turned %v into %v", op.step, was, is)
			}
		})
	})
	return true
}

// revert brings back the Nth version in a file's history.
func (op *operation) revert() bool {
	n := op.findFile(op.step.path)
	if n == nil || n.Kind != folder.Regular {
		return false
	}
	history := must(op.d.History(n.path()))
	old := history[op.step.number%len(history)]
	op.done(op.d.RestoreVersion(n.path(), old.Version))
	l := label(old.Content.Size)
	op.noteReplaced(n.ID, n.label())
	op.noteWritten(op.oracle.file(n.ID), l)
	op.oracle.noteVersion(op.oracle.file(n.ID), must(op.d.Stat(n.ID)).Version, l) // an equal file may hide it at once
	op.then(func() {
		if is := op.d.view.at(n.place()); !n.isItem() && (is == nil || is.label() != l) {
			fail(LocalEffect, "after %v, the file shows %v", op.step, is)
		}
	})
	return true
}
