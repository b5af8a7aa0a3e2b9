package sim

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

// register is the account of something for which the later change wins: a
// file's place, its mode or its extended attribute.
type register []setting

type setting struct {
	step        int
	from, place folder.Name
	number      int
	vague       bool // the oracle cannot tell what was set, or how it is ordered
	takenBackBy int  // the save that this move was part of, or 0
}

// counts reports whether d has heard of s, and not that it was taken back.
func (s setting) counts(d *device) bool {
	return d.knows.has(s.step) && (s.takenBackBy == 0 || !d.knows.has(s.takenBackBy))
}

// latest returns the setting that d must show, if the oracle can tell.
func (o *oracle) latest(d *device, r register) (last setting, ok bool) {
	for _, s := range r {
		if s.counts(d) {
			last, ok = s, true
		}
	}
	for _, s := range r {
		if s.step != last.step && s.counts(d) && (!o.earlier(s.step, last.step) || s.vague && !o.steps[last.step].saw.has(s.step)) {
			return last, false
		}
	}
	return last, ok && !last.vague
}

// checkLatest checks that n has the place and attributes that f was given last.
func (o *oracle) checkLatest(d *device, f *file, n *node) {
	if !f.made || o.forgetful() && f.deleted.any() {
		return
	}
	if s, ok := o.latest(d, f.mode); ok && int(n.Mode) != s.number {
		fail(LaterWins, "%v shows %v with mode %d, but step %d set %d", d, n, n.Mode, s.step+1, s.number)
	}
	if s, ok := o.latest(d, f.xattr); ok && xattr(d, n.ID) != s.number {
		fail(LaterWins, "%v shows %v without the extended attribute that step %d set", d, n, s.step+1)
	}
	o.checkNames(d, f)
}

// mayCloseCycle reports whether a move of f may have been the latest of a cycle.
func (o *oracle) mayCloseCycle(f *file, move setting) bool {
	return !move.place.Dir.IsZero() && o.mayBeBelow(move.place.Dir, f.family(), move.step, map[*file]bool{})
}

// mayBeBelow reports whether any mix of moves that are not later than step puts
// dir at or below top.
func (o *oracle) mayBeBelow(dir folder.NodeID, top *file, step int, visited map[*file]bool) bool {
	if dir == crdt.Root {
		return false
	}
	family := o.file(dir).family()
	if family == top || visited[family] {
		return family == top
	}
	visited[family] = true
	for _, f := range o.files {
		if !f.isDir || f.family() != family {
			continue
		}
		for _, s := range f.links[0].place {
			if !o.earlier(step, s.step) && !s.place.Dir.IsZero() && o.mayBeBelow(s.place.Dir, top, step, visited) {
				return true
			}
		}
	}
	return false
}
