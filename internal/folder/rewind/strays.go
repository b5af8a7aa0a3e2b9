package rewind

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// findStrays makes a step of each entry that would be at or below the path once the
// targets are in place, and is not one of them.
func (p *planner) findStrays() {
	type found struct {
		*stray
		folder.Difference
	}
	var all []found
	finder := strayFinder{planner: p, suspects: map[folder.NodeID]bool{}, inside: map[folder.NodeID]bool{}}
	var suspects []folder.NodeID
	for _, slot := range p.contested {
		p.next()
		if e := p.now.Index.Holder(slot); e != nil && slot.Name != "" && !e.IsLocal() && p.plan.fates[e.ID] == nil && !finder.suspects[e.ID] {
			finder.suspects[e.ID], suspects = true, append(suspects, e.ID)
		}
	}
	for _, id := range suspects {
		p.next()
		finder.endsInside(id)
		if s, isStray := p.plan.fates[id].(*stray); isStray {
			d := folder.Difference{Is: p.now.Views.Paths.OfEntry(id), Kind: p.now.Tx.Entry(id).Kind}
			if d.Moved = !s.home.Dir.IsZero(); d.Moved {
				d.Was = p.then.Views.Paths.OfEntry(id)
			}
			all = append(all, found{s, d})
		}
	}
	slices.SortFunc(all, func(a, b found) int { return cmp.Compare(b.Is, a.Is) })
	for _, f := range all {
		p.plan.strays, p.plan.Differences = append(p.plan.strays, f.stray), append(p.plan.Differences, f.Difference)
	}
}

type strayFinder struct {
	*planner
	suspects map[folder.NodeID]bool // entries with a contested name and no target
	inside   map[folder.NodeID]bool // the answers so far
}

// endsInside reports whether what a present entry holds is the plan's to deal with. On
// the way it makes strays of the entry and those above it.
func (f strayFinder) endsInside(id folder.NodeID) (inside bool) {
	if t, isTarget := f.plan.fates[id].(*target); isTarget {
		return !t.skipped
	}
	if inside, known := f.inside[id]; known || record.Fixed(id) || f.above[id] {
		return inside
	}
	f.inside[id] = false
	e := f.now.Tx.Entry(id)
	if !f.now.hasItsName(e) {
		return false
	}
	inside = f.endsInside(e.Slot.Dir) || f.suspects[id] && e == entryAt(f.now, f.plan.path)
	if inside && f.suspects[id] {
		s := &stray{entry: id, home: f.homeOf(id)}
		f.plan.fates[id], f.plan.versions[e.File], inside = s, f.now.shown(e), s.home.Dir.IsZero()
	}
	f.inside[id] = inside
	return inside
}

// homeOf returns the slot outside the path that an entry had then, if that is free.
func (f strayFinder) homeOf(id folder.NodeID) folder.Name {
	was := f.then.Tx.Entry(id)
	if path, found := f.then.inTree(was); !found || within(path, f.plan.path) {
		return folder.Name{}
	}
	slot, err := f.now.Views.Tree.FreeSlot(was.Slot)
	if err != nil || f.endsInside(slot.Dir) || f.now.Tx.Tree().Within(slot.Dir, id) {
		return folder.Name{}
	}
	return slot
}
