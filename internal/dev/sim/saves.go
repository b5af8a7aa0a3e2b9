package sim

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// The oracle decides from its own account which steps are saves, by the rules of
// docs/conflicts.md, and holds the folder's answer to that.

// verdict is the oracle's answer to a question that it cannot always decide.
type verdict uint8

const (
	no verdict = iota
	unsure
	yes
)

func surely(certain bool) verdict {
	if certain {
		return yes
	}
	return unsure
}

// saving is a step that may be a save.
type saving struct {
	verdict
	op      *operation
	name    folder.Name
	file    *file    // that would be edited
	old     label    // the bytes that the user takes it to have
	made    int      // the step that made those
	target  *node    // has the name, or else
	vacancy *vacancy // says how it lost it
	source  *node    // is given the name; nil if a file is created there
}

// savingAt says whether giving a name to source, or with nil to a new regular file, is a save.
func (op *operation) savingAt(name folder.Name, source *node) saving {
	s := saving{op: op, name: name, source: source, target: op.before.at(name)}
	switch {
	case s.target == nil:
		if s.vacancy = op.vacancyAt(name); s.vacancy == nil {
			return s
		}
		s.file, s.old, s.made = s.vacancy.file, s.vacancy.label, s.vacancy.made
		s.verdict = surely(!s.vacancy.doubt && !s.file.changedSince(s.vacancy.step) && !op.oracle.forgetful() && !s.file.crowded())
	case regular(s.target) && !s.target.local:
		s.file, s.old, s.made = op.oracle.file(s.target.ID), op.d.sees(s.target), op.oracle.versions[s.target.Version].step
		s.verdict = surely(!op.stale(s.target))
	default:
		return s
	}
	if s.verdict = min(s.verdict, s.namesArePlain(s.file)); source != nil {
		s.verdict = min(s.verdict, s.isNew())
	}
	return s
}

// changedSince reports whether a step after the given one has done anything to f.
func (f *file) changedSince(step int) bool {
	changes := f.placed
	for _, set := range []stepSet{f.deleted, f.written, f.chosen} {
		changes.join(set)
	}
	return slices.ContainsFunc(slices.Collect(changes.each), func(other int) bool { return other > step })
}

// crowded reports whether f may have had too many moves for the oracle to decide a save.
// It errs towards yes, so it must not excuse a wrong place: restated is for that.
func (f *file) crowded() bool {
	moves := f.placed
	moves.join(f.deleted)
	return moves.count()+f.chosen.count() > 3
}

// restated reports whether saves in steps may have stated the place of f again, which
// they do once its entry has five moves.
func (f *file) restated() bool {
	steps := f.placed
	steps.join(f.deleted)
	steps.join(f.chosen)
	return f.retracts && steps.count() >= 5
}

// namesArePlain says whether all the names of f are outside _conflicts, as a save needs them to be.
func (s saving) namesArePlain(f *file) verdict {
	op := s.op
	if slices.ContainsFunc(op.before.all, func(n *node) bool { return n.ID == f.id && n.isItem() }) {
		return no
	}
	return surely(!f.twinned && (len(f.links) == 1 || !op.oracle.forgetful()))
}

// isNew says whether source counts as newly made: it is local, or it was never moved,
// and was made just now by the process, or on this device after the version that it replaces.
func (s saving) isNew() verdict {
	op, source := s.op, s.source
	if !regular(source) || source.inTrash() || source.isItem() || source.ID == s.file.id {
		return no
	}
	f := op.oracle.file(source.ID)
	if plain := s.namesArePlain(f); plain == no || folder.IsLocal(f.id) {
		return min(plain, surely(!op.stale(source)))
	}
	switch {
	case f.remade.and(op.d.knows).any():
		return s.isRemade()
	case len(f.links) > 1 || source.Links > 1:
		return unsure // which of its names this is
	case !f.made || f.inherited || op.oracle.steps[f.madeAt()].device != op.d:
		return no
	case op.oracle.forgetful():
		return unsure // which moves the device still knows of
	case f.placed.and(op.d.knows).count() > 1:
		return no
	case s.verdict != yes:
		return unsure
	case op.justCreated(f) != no:
		return min(op.justCreated(f), surely(s.undisturbed(source)))
	case op.oracle.earlier(f.madeAt(), s.made):
		return no
	}
	return surely(op.oracle.earlier(s.made, f.madeAt()) && s.undisturbed(source))
}

// isRemade is isNew for a file whose name a process has taken away and created again.
func (s saving) isRemade() verdict {
	op, source := s.op, s.source
	f := op.oracle.file(source.ID)
	last := slices.Max(slices.Collect(f.remade.each))
	by := op.oracle.steps[last]
	alone := by.device == op.d && by.start == op.d.starts && last == op.oracle.now-1 && f.remade.count() == 1
	return surely(alone && len(f.links) == 1 && op.oracle.earlier(s.made, last) && !op.oracle.forgetful() && !op.uncertain && s.writtenOnlyHere(f) && !f.twinned && !op.stale(source))
}

func (f *file) madeAt() int { return f.links[0].place[0].step }

// undisturbed reports whether nothing has happened to n's file since it was made
// but for writes on this device, one after the other.
func (s saving) undisturbed(n *node) bool {
	op := s.op
	f, known := op.oracle.file(n.ID), op.d.knows
	others := f.chosen.and(known).minus(f.placed)
	others.join(f.deleted.and(known))
	return !others.any() && !f.twinned && !op.stale(n) && s.writtenOnlyHere(f)
}

func (s saving) writtenOnlyHere(f *file) bool {
	op := s.op
	for step := range f.written.and(op.d.knows).each {
		if op.oracle.steps[step].device != op.d || op.oracle.steps[step].start != op.d.starts {
			return false
		}
	}
	return !f.forked
}

// stale reports whether a writer keeps the user at an older version of n than the device has.
func (op *operation) stale(n *node) bool { return op.d.holds(n.ID) && op.d.writer.base != n.Version }

// check fails if the folder's outcome goes against the verdict, and reports
// whether the step was that save.
func (s saving) check(outcome folder.Outcome) bool {
	op := s.op
	saved := !outcome.Saved.IsZero()
	switch {
	case saved && (s.verdict == no || outcome.Saved != s.file.id):
		fail(LocalEffect, "%v was taken as a save, in %v", op.step, op.before)
	case !saved && s.verdict == yes:
		fail(LocalEffect, "%v was not taken as a save, in %v", op.step, op.before)
	case s.verdict == unsure:
		op.tally.add("save undecided")
	case saved:
		op.tally.add("save")
	}
	return saved
}

// note notes that the name got a new inode with the bytes l, as a version of the file.
func (s saving) note(l label) {
	op, f := s.op, s.file
	op.noteReplaced(f.id, s.old)
	s.noteOldInode()
	if s.vacancy != nil {
		s.noteRetraction()
	}
	if s.source == nil {
		f.remade.add(op.oracle.now)
	}
	if s.source == nil || folder.IsLocal(s.source.ID) {
		op.noteWritten(f, l)
	} else {
		op.noteStale(s.source)
		c := op.oracle.unite(l, op.oracle.file(s.source.ID), f)
		c.released.add(op.oracle.now)
		c.saved.add(op.oracle.now)
		f.written.add(op.oracle.now)
		op.noteOwnVersion(f, l)
	}
	s.noteSourceNames(l)
	op.oracle.noteVersion(f, must(op.d.Stat(f.id)).Version, l)
	vague := setting{step: op.oracle.now, vague: true}
	f.mode, f.xattr = append(f.mode, vague), append(f.xattr, vague)
}

// noteOldInode expects the other names of the saved file to keep the old bytes, in a file of their own.
func (s saving) noteOldInode() {
	op := s.op
	for _, n := range op.before.all {
		if n.ID != s.file.id || n == s.target {
			continue
		}
		op.noteStale(n)
		e := op.expect(n.place(), n.Kind, s.old)
		if e.notFile = n.ID; n.label() == s.old && s.verdict == yes {
			e.inode = n.Inode
		}
		if !n.local && len(s.file.links) > 1 {
			op.noteLinkDeleted(n)
		}
	}
}

// noteSourceNames notes that the source is gone, and that the names which it keeps are the saved file's.
func (s saving) noteSourceNames(l label) {
	op := s.op
	for _, n := range op.before.all {
		if s.source == nil || n.ID != s.source.ID {
			continue
		}
		if !n.local {
			op.noteLinkDeleted(n)
		}
		if n != s.source || op.step.verb == "ln" {
			if op.expect(n.place(), n.Kind, l); !n.local {
				op.noteLinked(s.file, n.place())
			}
		}
	}
}

// noteRetraction notes that taking the name away was part of a save. It may have kept
// the file on a device that heard of it alone, but it need not, and it no longer counts
// as a move for those that have heard of the save.
func (s saving) noteRetraction() {
	op, f := s.op, s.file
	for _, l := range f.links {
		for i := range l.place {
			if move := &l.place[i]; move.step >= s.vacancy.step && op.oracle.steps[move.step].device == op.d {
				move.takenBackBy = op.oracle.now
				f.retracted.add(move.step)
				f.chosen.add(move.step)
			}
		}
	}
	f.chosen.add(op.oracle.now)
	if f.retracts = true; len(f.links) > 1 || s.verdict != yes {
		f.noteUnsurePlace(op.oracle.now, s.name)
	}
}

// noteHeirs notes the shared files that the step has made for inodes that were there
// before, in a save or out of local. It runs once the device has been listed again.
func (op *operation) noteHeirs() {
	for _, heir := range op.outcome.Heirs {
		op.oracle.file(heir.From).renumbered = true
		f := op.oracle.file(heir.To)
		if f.renumbered = true; heir.To == op.outcome.Saved || folder.IsLocal(heir.To) {
			continue
		}
		f.made, f.inherited, f.isDir = true, true, heir.Version.IsZero()
		for _, n := range op.d.view.nodes {
			if n.ID != heir.To {
				continue
			}
			if f.placed.any() {
				op.noteLinked(f, op.nameGiven(n))
			} else {
				op.notePlaced(f, f.links[0], op.nameGiven(n))
				op.noteWritten(f, n.label())
			}
		}
		if !f.placed.any() { // an equal file hides it, or a directory has merged with it
			f.made, f.twinned = false, !f.isDir
			f.chosen.add(op.oracle.now)
		}
	}
}

// nameGiven returns the name that the step gave n. It may have lost that at once to a
// shared entry that a local one had covered, or its directory may have merged into another.
func (op *operation) nameGiven(n *node) folder.Name {
	for _, e := range op.expected {
		if (n.isAt(op.d, e.name) || n.isItem() && stem(e.name.Name) == n.stem()) && e.kind == n.Kind && e.label == n.label() {
			return e.name
		}
	}
	return n.place()
}
