package sim

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// link is the account of one name of a file, wherever it is moved.
type link struct {
	place   register
	deleted stepSet
}

// isAt reports whether n has the name, in that directory or the one that it has merged into.
func (n *node) isAt(d *device, name folder.Name) bool {
	return n.name == name.Name && (n.parent.ID == name.Dir || n.parent.ID == hostOf(d, name.Dir))
}

// mayName reports whether l has had the name that n has, or that n had before it
// went to _conflicts, as far as d has heard.
func (l *link) mayName(d *device, n *node) bool {
	return slices.ContainsFunc(l.place, func(s setting) bool {
		return d.knows.has(s.step) && (n.isAt(d, s.place) || n.isItem() && stem(s.place.Name) == n.stem())
	})
}

// mayClaim reports whether f may have a link at n's name that is not n itself.
func (f *file) mayClaim(d *device, n *node) bool {
	claims := 0
	for _, l := range f.links {
		if l.mayName(d, n) {
			claims++
		}
	}
	return claims > 1 || claims == 1 && f.id != n.ID
}

// linksAt returns the links that the user may mean by n. The mount does not show
// which link a name is, so there may be several.
func (op *operation) linksAt(n *node) (links []*link) {
	if links, ok := op.meant[n]; ok {
		return links
	}
	f := op.oracle.file(n.ID)
	if len(f.links) == 1 {
		return f.links
	}
	for _, l := range f.links {
		unsure := len(l.place) == 0 || slices.ContainsFunc(l.place, func(s setting) bool { return s.vague })
		if (unsure || l.mayName(op.d, n)) && !op.isElsewhere(l, n) {
			links = append(links, l)
		}
	}
	if len(links) == 0 { // the oracle has no record of n's name, as with a version in _conflicts
		return f.links
	}
	return links
}

// isElsewhere reports whether l is certainly another name of n's file.
func (op *operation) isElsewhere(l *link, n *node) bool {
	s, ok := op.oracle.latest(op.d, l.place)
	return ok && !l.deleted.any() && !op.oracle.forgetful() && !op.oracle.file(n.ID).twinned && !n.isItem() && !n.isAt(op.d, s.place)
}

// noteMovedLink notes that the user moved the name n.
func (op *operation) noteMovedLink(n *node, to folder.Name) {
	op.oracle.file(n.ID).placed.add(op.oracle.now)
	links := op.linksAt(n)
	for _, l := range links {
		l.place = append(l.place, setting{step: op.oracle.now, from: n.place(), place: to, vague: len(links) > 1})
	}
}

// noteLinkDeleted notes that the user deleted the name n.
func (op *operation) noteLinkDeleted(n *node) {
	for _, l := range op.linksAt(n) {
		l.deleted.add(op.oracle.now)
	}
	op.oracle.file(n.ID).deleted.add(op.oracle.now)
}

// noteUnsurePlace notes that a step may have moved any name of f, perhaps to the given place.
func (f *file) noteUnsurePlace(step int, place folder.Name) {
	for _, l := range f.links {
		l.place = append(l.place, setting{step: step, place: place, vague: true})
	}
}

// checkNames checks that f has the names that it was given last, and no others.
func (o *oracle) checkNames(d *device, f *file) {
	var names []*node
	for _, n := range d.view.nodes {
		if n.ID == f.id {
			names = append(names, n)
		}
	}
	if len(names) > len(f.links) {
		fail(OneCopy, "%v shows %v, which were given %d names", d, names, len(f.links))
	}
	for _, n := range names {
		if !n.isItem() && !slices.ContainsFunc(f.links, func(l *link) bool { return o.mayBeAt(d, f, l, n) }) {
			fail(LaterWins, "%v shows %v, but it was last moved elsewhere, and closed no cycle", d, n)
		}
	}
	if len(f.links) == 1 || f.twinned {
		return
	}
	for _, l := range f.links {
		s, ok := o.latest(d, l.place)
		shown := func(n *node) bool { return n.isAt(d, s.place) || n.isItem() && n.stem() == stem(s.place.Name) }
		if ok && !l.deleted.and(d.knows).any() && !slices.ContainsFunc(names, shown) {
			fail(NothingLost, "%v has lost the hard link that step %d put in place: %v", d, s.step+1, d.view)
		}
	}
}

// mayBeAt reports whether the rules allow l to be where n is.
func (o *oracle) mayBeAt(d *device, f *file, l *link, n *node) bool {
	s, ok := o.latest(d, l.place)
	if !ok || f.restated() && !o.healed { // a move may wait to be stated again
		return slices.ContainsFunc(l.place, func(s setting) bool { return d.knows.has(s.step) })
	}
	return n.isAt(d, s.place) || f.isDir && o.mayCloseCycle(f, s)
}
