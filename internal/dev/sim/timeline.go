package sim

import (
	"fmt"
	"slices"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

// moment is what a device showed at a time of its own clock.
type moment struct {
	at     folder.Time
	view   *view
	xattrs []int // for each of view.nodes
}

// remember notes what d shows now. While a local entry covers a shared one, the past will
// show the shared one instead, so that moment cannot be compared.
func (d *device) remember() {
	m := moment{at: d.timeline.Reach().To, view: d.view}
	d.moments = slices.DeleteFunc(d.moments, func(other moment) bool { return other.at >= m.at })
	if d.coversSomething() {
		return
	}
	for _, n := range d.view.nodes {
		m.xattrs = append(m.xattrs, xattr(d, n.ID))
	}
	d.moments = append(d.moments, m)
}

// comparable returns the moments that d must still be able to show whole.
func (w *world) comparable(d *device) []moment {
	reach := d.timeline.Reach()
	return slices.DeleteFunc(slices.Clone(d.moments), func(m moment) bool {
		if m.at < d.expired || len(m.view.nodes) == 1 && m.at < reach.From { // the empty folder before a join
			return true
		}
		return slices.ContainsFunc(m.view.nodes, func(n *node) bool { return !n.isDir() && w.purged(n) })
	})
}

// purged reports whether someone may have deleted a name for good. The trash does not
// say which hard link a name is, so that goes by its content.
func (w *world) purged(n *node) bool {
	return slices.ContainsFunc(w.purges, func(gone *node) bool {
		id := gone.ID
		id.Time &^= 1 << 63 // what the trash adds to the entry's ID
		return id == n.ID || w.linked
	})
}

// checkPast fails unless d shows each earlier moment as it did then.
func (w *world) checkPast(d *device) {
	for _, m := range w.comparable(d) {
		past := must(d.timeline.At(m.at))
		shown := look(past, crdt.Root, "")
		then := &view{all: m.view.nodes}
		checkAlike(ExactPast, fmt.Sprintf("the time on %v", d), then, shown, w.timeless)
		for i, n := range shown.all {
			if xattr(past, n.ID) != m.xattrs[i] {
				fail(ExactPast, "on %v, %v had another extended attribute", d, n)
			}
			if a, err := past.Lookup(n.parent.ID, n.name); err != nil || a.ID != n.ID {
				fail(ExactPast, "on %v, %v is listed in the past, but looked up as %+v (%v)", d, n, a, err)
			}
		}
		for i, e := range must(past.Names(crdt.Root, "", wholeListing)) {
			if n := &shown.root.children[i]; e.Name != n.name || e.Attr.Kind != n.Kind || e.Attr.Inode != n.Inode {
				fail(ExactPast, "on %v, the bare entry of %v is %+v", d, n, e)
			}
		}
		w.options.Tally.add("past moment")
	}
}

// timeless clears what a past view does not promise: times that are made up at each start,
// and what local files have had a say in.
func (w *world) timeless(a folder.Attr) folder.Attr {
	if a.Kind == folder.Directory && (a.Unowned || w.oracle.hadLocals || w.reindexed || len(w.purges) > 0) {
		a.ATime, a.MTime, a.CTime = 0, 0, 0
	}
	if w.oracle.hadLocals {
		a.Links = 0
	}
	return a
}

// noteForThePast precedes a step.
func (w *world) noteForThePast(d *device, s Step) {
	switch below, inTrash := strings.CutPrefix(s.path, folder.TrashName+"/"); {
	case inTrash && (s.verb == "rm" || s.verb == "rmdir"):
		if n := look(d, crdt.Trash, folder.TrashName).root.resolve(below); n != nil {
			w.purges = append(w.purges, n)
		}
	case s.verb == "ln":
		w.linked = true
	case s.verb == "write" || s.verb == "flush":
		writes := w.written[label(s.number)]
		writes.add(w.oracle.now)
		w.written[label(s.number)] = writes
	}
}

// expirePast has d forget the older half of its past. The rest must outlast the expiry of all
// trash and history, which in the product would have taken it along.
func (w *world) expirePast(d *device) {
	if len(d.moments) > 0 {
		d.expired = max(d.expired, d.moments[len(d.moments)/2].at)
		_, _, err := d.timeline.ForgetBefore(d.expired)
		check(err)
	}
}
