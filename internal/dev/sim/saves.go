package sim

import (
	"strings"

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

// checkSave fails if the folder's outcome goes against the verdict, and reports
// whether the step was a save of source.
func (op *operation) checkSave(v verdict, source *node, outcome folder.Outcome) bool {
	saved := !outcome.Saved.IsZero()
	switch {
	case saved && (v == no):
		fail(LocalEffect, "%v was taken as a save, in %v", op.step, op.before)
	case !saved && v == yes:
		fail(LocalEffect, "%v was not taken as a save, in %v", op.step, op.before)
	case v == unsure:
		op.tally.add("save undecided")
	case saved:
		op.tally.add("save")
	}
	return saved
}

// savesOver says whether putting source in target's place is an edit of target:
// source was made on this device after the version of target that the user
// sees, and was never moved, and neither has another name.
func (op *operation) savesOver(source, target *node) verdict {
	if target == nil || !regular(source) || !regular(target) || source.inTrash() || source.isItem() || source.Links > 1 || target.Links > 1 {
		return no
	}
	f := op.file(source.ID)
	if len(f.links) > 1 {
		return unsure // which of its names is left
	}
	if !f.made || op.steps[f.madeAt()].device != op.d {
		return no
	}
	if op.forgetful() {
		return unsure // which moves the device still knows of
	}
	if f.placed.and(op.d.knows).count() > 1 {
		return no
	}
	if op.stale(target) {
		return unsure
	}
	replaced := op.versions[target.Version].step
	if op.earlier(f.madeAt(), replaced) {
		return no
	}
	return surely(op.earlier(replaced, f.madeAt()) && len(op.file(target.ID).links) == 1 && op.undisturbed(source))
}

func (f *file) madeAt() int { return f.links[0].place[0].step }

// undisturbed reports whether nothing has happened to n's file since it was made
// but for writes on this device, one after the other.
func (op *operation) undisturbed(n *node) bool {
	f, known := op.file(n.ID), op.d.knows
	others := f.chosen.and(known).minus(f.placed)
	if others.join(f.deleted.and(known)); others.any() || f.twinned || op.stale(n) {
		return false
	}
	writes := f.written.and(known)
	for step := range writes.each {
		if op.steps[step].device != op.d || op.steps[step].start != op.d.starts {
			return false
		}
	}
	return !f.forked
}

// stale reports whether a writer keeps the user at an older version of n than the device has.
func (op *operation) stale(n *node) bool { return op.d.holds(n.ID) && op.d.writer.base != n.Version }

// finishesBackupSave says whether deleting n is the last step of how vim saves:
// this daemon renamed f to f~, and a new f was made afterwards. It returns that f.
func (op *operation) finishesBackupSave(n *node) (verdict, *node) {
	name, isBackup := strings.CutSuffix(n.name, "~")
	saved := n.parent.child(name)
	if !isBackup || saved == nil || n.isItem() || n.inTrash() {
		return no, nil
	}
	v, f := op.savesOver(saved, n), op.file(n.ID)
	rename, ok := op.latest(op.d, f.links[0].place)
	if v != yes || !ok {
		return min(v, unsure), saved
	}
	if by := op.steps[rename.step]; by.device != op.d || by.start != op.d.starts || op.earlier(op.file(saved.ID).madeAt(), rename.step) {
		return no, nil
	}
	for step := range op.d.knows.minus(op.steps[rename.step].saw).each {
		if step >= len(op.steps) || op.steps[step].device != op.d {
			return unsure, saved // what has arrived since may have moved the file too
		}
	}
	if !saved.isAt(op.d, rename.from) {
		return no, nil
	}
	return yes, saved
}

// noteSave notes that source's content became a version of target.
func (op *operation) noteSave(source, target *node, version folder.Stamp) {
	op.noteStale(source)
	op.noteReplaced(target.ID, op.d.sees(target))
	l, f := op.d.sees(source), op.file(target.ID)
	c := op.unite(l, op.file(source.ID), f)
	c.released.add(op.now)
	c.saved.add(op.now)
	f.written.add(op.now)
	op.noteVersion(f, version, l)
	op.noteLinkDeleted(source)
	vague := setting{step: op.now, vague: true}
	f.mode, f.xattr = append(f.mode, vague), append(f.xattr, vague)
}

// retractMove notes that f's rename to f~ was part of a save. It may have kept
// the file on a device that heard of it alone, but it need not.
func (f *file) retractMove(step int, to folder.Name) {
	var renames stepSet
	for _, l := range f.links {
		for _, s := range l.place {
			if strings.HasSuffix(s.place.Name, "~") {
				renames.add(s.step)
			}
		}
	}
	f.retracted.join(renames)
	f.chosen.join(renames)
	f.noteUnsurePlace(step, to)
}
