package sim

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// checkContent checks the promise: a version that nobody knowingly replaced or
// deleted is in the folder or in _conflicts, once, and any other is not.
func (o *oracle) checkContent(d *device, c *content) {
	if c.label == noContent || folder.IsLocal(c.files[0].id) {
		return
	}
	var copies []*node
	for _, n := range d.view.nodes {
		if c.shownAt(n) && d.view.find(n.ID) == n {
			copies = append(copies, n)
		}
	}
	made := c.written
	made.join(c.saved)
	releases := c.released.and(d.knows)
	if releases.any() { // equal files that have become one go together
		releases.join(c.joined.and(d.knows))
	}
	switch unseen := made.and(d.knows).minus(o.seenBy(releases)); {
	case len(copies) == 0 && unseen.any():
		fail(NothingLost, "%v has lost content %d, which nobody replaced or deleted: %v", d, c.label, d.view)
	case len(copies) > 0 && o.isGone(d, c):
		fail(StaysGone, "%v shows %v, which was replaced or deleted", d, copies)
	case len(copies) > 1 && len(copies) > o.mostCopies(d, c):
		fail(OneCopy, "%v shows one version as %v", d, copies)
	}
}

// keepers returns the steps that can keep a file of c in spite of a delete.
func (c *content) keepers() stepSet {
	keepers := c.kept
	for _, f := range c.files {
		keepers.join(f.placed)
		keepers.join(f.chosen)
	}
	return keepers
}

// mostCopies counts the versions with c's bytes. A save by rename is an edit of
// the target and a delete of the source, so if it had not seen some work on the
// source, both stay.
func (o *oracle) mostCopies(d *device, c *content) int {
	most := c.writes(d.knows)
	if o.forgetful() && c.kept.any() { // a backup may bring back the file that a kept version was taken out of
		most++
	}
	work := c.keepers()
	work.join(c.saved)
	for save := range c.saved.and(d.knows).each {
		if o.missed(save, work.and(d.knows)) {
			most++
		}
	}
	return most
}

// isGone reports whether someone who had heard of all work on c replaced or deleted it.
func (o *oracle) isGone(d *device, c *content) bool {
	if c.shared() || c.saved.any() && o.mostCopies(d, c) > 1 {
		return false
	}
	copied := c.kept
	if copied.join(c.saved); o.forgetful() { // nobody is left who knows that c was replaced
		copied.join(c.keepers())
		for _, f := range c.files {
			copied.join(f.dismissed)
		}
	}
	for step := range c.replaced.and(d.knows).each {
		if !o.missed(step, copied.and(d.knows)) && !o.missed(step, c.restored.and(d.knows)) {
			return true
		}
	}
	copied.join(c.keepers())
	for step := range c.deleted.and(d.knows).minus(c.keepers().minus(c.kept)).each { // one name may replace another
		if !o.missed(step, copied.and(d.knows)) {
			return true
		}
	}
	return false
}

// checkFile checks that a delete removes what its author saw, and only that.
func (o *oracle) checkFile(d *device, f *file) {
	n := d.view.find(f.host)
	if n == nil {
		if o.mustExist(d, f) {
			fail(NothingLost, "%v has lost what step %d put in place, though no delete saw that: %v", d, slices.Max(slices.Collect(f.placed.and(d.knows).each))+1, d.view)
		}
		return
	}
	if f.host != f.id {
		return
	}
	if f.isDir && len(n.children) == 0 && o.isGoneDirectory(d, f) {
		fail(StaysGone, "%v shows %v, which was deleted", d, n)
	}
	o.checkLatest(d, f, n)
}

// isGoneDirectory reports whether someone deleted f who had heard of all work on
// it and on the directories merged with it. Such a directory may stay only to
// hold things, and each of those is judged by itself.
func (o *oracle) isGoneDirectory(d *device, f *file) bool {
	var keepers stepSet
	for _, g := range o.files {
		if !g.isDir {
			continue
		}
		if g != f && g.host == f.id && !g.deleted.and(d.knows).any() {
			return false // it stands for one that has merged into it, and that nobody deleted
		}
		if g.family() == f.family() {
			keepers.join(g.placed)
			keepers.join(g.chosen)
			if o.forgetful() {
				keepers.join(g.dismissed)
			}
		}
		for _, s := range g.links[0].place {
			if !s.place.Dir.IsZero() && o.file(s.place.Dir).family() == f.family() && o.mayCloseCycle(g, s) {
				return false // what kept it may have left again, as keeping it closed a cycle
			}
		}
	}
	for step := range f.deleted.and(d.knows).each {
		if !o.missed(step, keepers.and(d.knows)) {
			return true
		}
	}
	return false
}

// keptMoves is how many of an entry's moves and deletes are remembered: the
// paper's m, and the one in force.
const keptMoves = 6

func (o *oracle) mustExist(d *device, f *file) bool {
	placed, deletes := f.placed.minus(f.retracted).and(d.knows), f.deleted.and(d.knows)
	deletes.join(f.givenUp.and(d.knows))
	unseen := placed.minus(o.seenBy(deletes))
	switch {
	case !unseen.any() || f.twinned:
		return false
	case !deletes.any():
		return true
	case f.isDir && slices.ContainsFunc(f.links[0].place, func(s setting) bool { return o.mayCloseCycle(f, s) }):
		return false // a move that was taken back keeps nothing
	case !f.isDir && o.forgetful() && !o.sentAgain(unseen):
		return false
	}
	return placed.count()+deletes.count()+f.chosen.count() <= keptMoves // or a move may have been pushed out by later ones
}

// sentAgain reports whether the file of one of these moves must have been sent by
// now, even if it had been reclaimed. A restored backup does that once it has caught
// up, unless it is rolled back again first.
func (o *oracle) sentAgain(moves stepSet) bool {
	for step := range moves.each {
		if o.healed && step > o.steps[step].device.rolledBackAt {
			return true
		}
	}
	return false
}
