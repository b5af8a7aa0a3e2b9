package sim

import (
	"path"
	"slices"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

// resolve is movefs resolve. Only what docs/conflicts.md says that the choice
// gives up counts as knowingly deleted; the loss of anything else breaks a rule.
func (op *operation) resolve() bool {
	item := op.find(op.step.path)
	if item == nil || !item.isItem() {
		return false
	}
	keep := map[verb]folder.Keep{"keep-current": folder.KeepCurrent, "keep-other": folder.KeepOther, "keep-both": folder.KeepBoth}[op.step.verb]
	hosted, meant := map[*node][]*file{}, map[*node][]*link{} // the choice may part merged directories
	for _, n := range op.before.nodes {
		hosted[n], meant[n] = op.hostedBy(n), op.linksAt(n)
	}
	op.meant = meant
	rivals, given := op.rivals(item), op.givenUp(item, keep)
	err := op.d.ResolveConflict(item.path(), keep, op.d.held)
	if !op.done(err, folder.ErrExists, folder.ErrNotDir, folder.ErrNotFound, folder.ErrIntoItself, folder.ErrReserved) {
		return true
	}
	if keep == folder.KeepCurrent {
		op.notePreferred(rivals)
	}
	op.then(func() {
		if op.d.view.at(item.place()) != nil && !op.uncertain && op.d.writer == nil {
			fail(LocalEffect, "after %v, %v is still there", op.step, item)
		}
		if !item.local && len(op.d.view.all)-len(op.d.view.nodes) > len(op.before.all)-len(op.before.nodes) {
			given = append(given, item) // a local directory may have come to be at its old path
		}
		for _, n := range op.before.nodes {
			switch is := op.d.view.find(n.ID); {
			case !slices.ContainsFunc(given, n.within):
			case n.isDir():
				op.noteDirectoryGivenUp(n, hosted[n])
			case op.d.view.names(n.ID) < op.before.names(n.ID):
				op.noteDeleted(n, nil)
			case op.d.holds(n.ID) || is.label() != n.label(): // it came straight back, with a newer version
				op.oracle.content(op.oracle.file(n.ID), op.d.sees(n)).released.add(op.oracle.now)
				op.noteLinkDeleted(n)
			}
		}
		op.noteRestored()
	})
	return true
}

// conflict returns what the user is told about a name in _conflicts.
func (op *operation) conflict(item *node) folder.Conflict {
	return must(op.d.FindConflict(item.path()))
}

func contested(c folder.Conflict) bool {
	return !c.Note && (c.Kind == folder.EditConflict || c.Kind == folder.NameConflict)
}

// givenUp returns the tops of the trees that a choice may delete.
func (op *operation) givenUp(item *node, keep folder.Keep) []*node {
	switch c := op.conflict(item); {
	case keep == folder.KeepCurrent && contested(c):
		return []*node{item}
	case keep == folder.KeepOther && c.Note && c.Kind == folder.DeleteConflict:
		return []*node{op.noteTarget(item)}
	case keep == folder.KeepOther:
		return op.rivals(item)
	}
	return nil
}

// rivals returns what may have the name that an edit or a name in _conflicts lost.
// That name may be inside a directory that _conflicts keeps.
func (op *operation) rivals(item *node) (rivals []*node) {
	if !item.isItem() {
		return nil
	}
	c, kept := op.conflict(item), op.before.find(crdt.Conflict)
	for _, n := range op.before.all {
		if contested(c) && n != item && n.name == path.Base(c.Path) && (n.path() == c.Path || n.within(kept)) {
			rivals = append(rivals, n)
		}
	}
	return rivals
}

func (op *operation) noteTarget(note *node) *node {
	return op.before.root.resolve(strings.TrimPrefix(note.Target, "../"))
}

// notePreferred notes that removing something from _conflicts is a choice of the
// file that has its name, which counts as work on that file.
func (op *operation) notePreferred(rivals []*node) {
	for _, n := range rivals {
		if f := op.oracle.file(n.ID); !n.isDir() && !n.local {
			f.chosen.add(op.oracle.now)
			f.noteUnsurePlace(op.oracle.now, n.place())
		}
	}
}

// noteDismissals notes the notes that the step has closed: those that are gone, and
// those on or below a directory that it moved. A note on a directory stands for
// all that were made below it.
func (op *operation) noteDismissals() {
	for _, top := range op.before.nodes {
		switch is := op.d.view.find(top.ID); {
		case top.isNote() && is == nil:
			top = op.noteTarget(top)
		case !top.isDir() || is != nil && is.place() == top.place():
			continue
		}
		for _, n := range op.before.nodes {
			if f := op.oracle.file(n.ID); n.within(top) && (n == top || f.deleted.any()) {
				f.dismissed.add(op.oracle.now)
			}
		}
	}
}
