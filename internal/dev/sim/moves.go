package sim

import (
	"errors"
	"strconv"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

func (op *operation) move() bool {
	n := op.find(op.step.path)
	dir, name := op.destination(op.step.to)
	if n == nil || dir == nil {
		return false
	}
	target := dir.child(name.Name)
	hosted, inside, s, vacancy := op.hostedBy(target), op.hostedWithin(n), op.savingAt(name, n), op.vacating(n)
	outcome, err := op.d.Rename(n.place(), name, folder.Replace, op.d.caller())
	same := target != nil && target.ID == n.ID
	fits := target == nil || target.isDir() == n.isDir() && len(target.children) == 0
	if !op.accepted(err, same || fits && !dir.within(n) && !op.insideForOthers(err)) || same {
		return true
	}
	e := op.expectLike(name, n)
	if !n.inTrash() {
		op.expect(n.place(), 0, noContent)
	}
	if e.local = op.isLocal(dir, name.Name); s.check(outcome) {
		s.note(op.d.sees(n))
		e.local = no
	} else {
		if target != nil {
			op.noteDeleted(target, hosted)
		}
		op.noteMoved(n, name, inside)
	}
	op.noteVacated(n, vacancy)
	op.follow(outcome)
	return true
}

// insideForOthers reports whether a move may be refused because it would put a directory
// into itself on the other devices, where no local entry covers a name on the way.
func (op *operation) insideForOthers(err error) bool {
	return op.covers && errors.Is(err, folder.ErrIntoItself)
}

// noteMoved notes a move of n. Hosted is what hostedWithin said of it before.
func (op *operation) noteMoved(n *node, to folder.Name, hosted map[*node][]*file) {
	switch {
	case n.inTrash():
		op.then(op.noteRestored)
	case n.isNote():
	case n.local:
		op.then(op.noteLinksShared)
	case op.isLocalNow(to):
		op.noteTreeDeleted(n, hosted)
	default:
		op.noteMovedLink(n, to)
	}
}

// noteLinksShared notes the local names of shared files that have become shared too.
// Such a name may go straight to _conflicts.
func (op *operation) noteLinksShared() {
	for _, n := range op.d.view.nodes {
		if n.isDir() || n.isItem() && op.d.view.names(n.ID) <= op.before.names(n.ID) {
			continue
		}
		if was := op.before.at(n.place()); (was == nil || was.local || was.ID != n.ID) && op.hadLocalName(n.ID) {
			op.noteLinked(op.oracle.file(n.ID), op.nameGiven(n))
		}
	}
}

func (op *operation) hadLocalName(id folder.NodeID) bool {
	for _, n := range op.before.all {
		if n.ID == id && n.local {
			return true
		}
	}
	return false
}

func (op *operation) exchange() bool {
	a, b := op.findFile(op.step.path), op.findFile(op.step.to)
	if a == nil || b == nil {
		return false
	}
	inA, inB := op.hostedWithin(a), op.hostedWithin(b)
	s, reverse := op.savingAt(b.place(), a), op.savingAt(a.place(), b)
	outcome, err := op.d.Rename(a.place(), b.place(), folder.Exchange, op.d.caller())
	if !op.accepted(err, !a.isItem() && !b.isItem() && (a == b || !a.within(b) && !b.within(a) && !op.insideForOthers(err))) || a.ID == b.ID {
		return true
	}
	op.expectLike(a.place(), b).local = op.isLocal(a.parent, a.name)
	op.expectLike(b.place(), a).local = op.isLocal(b.parent, b.name)
	if s.verdict != yes && outcome.Saved != b.ID {
		s = reverse
	}
	if s.check(outcome) {
		op.noteStale(s.target)
		s.note(op.d.sees(s.source))
	} else {
		op.noteMoved(a, b.place(), inA)
		op.noteMoved(b, a.place(), inB)
	}
	op.follow(outcome)
	return true
}

// moveToTrash is mv into .trash, which deletes a whole tree.
func (op *operation) moveToTrash() bool {
	n := op.findFile(op.step.path)
	if n == nil {
		return false
	}
	hosted, rivals := op.hostedWithin(n), op.rivals(n)
	outcome, err := op.d.Rename(n.place(), folder.Name{Dir: crdt.Trash, Name: "any"}, folder.Replace, op.d.caller())
	op.accepted(err, true)
	op.expect(n.place(), 0, noContent)
	op.notePreferred(rivals)
	op.noteTreeDeleted(n, hosted)
	op.follow(outcome)
	op.then(func() { checkLocalsKept(op.d, op.before) })
	return true
}

// moveToConflicts is mv into _conflicts, under a name that nothing else has there.
func (op *operation) moveToConflicts() bool {
	n := op.findFile(op.step.path)
	if n == nil {
		return false
	}
	name, vacancy := folder.Name{Dir: crdt.Conflict, Name: "k" + strconv.Itoa(op.oracle.now)}, op.vacating(n)
	outcome, err := op.d.Rename(n.place(), name, folder.Replace, op.d.caller())
	op.accepted(err, true)
	if op.expect(n.place(), 0, noContent); !n.local {
		op.noteMovedLink(n, name)
		op.oracle.file(n.ID).noteUnsurePlace(op.oracle.now, name) // resolving puts it back under that name
	}
	op.noteVacated(n, vacancy)
	op.follow(outcome)
	op.then(func() {
		if a, err := op.d.Lookup(name.Dir, name.Name); err != nil || a.ID != n.ID {
			fail(LocalEffect, "after %v, _conflicts has %+v (%v)", op.step, a, err)
		}
	})
	return true
}
