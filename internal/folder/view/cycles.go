package view

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// LostMove returns the move or delete that lost, if the item's entry still keeps it.
func (it Item) LostMove() (crdt.Move, bool) {
	if it.Entry != nil {
		for _, m := range it.Entry.Node.Moves() {
			if m.Stamp == it.Cause.Lost {
				return m, true
			}
		}
	}
	return crdt.Move{}, false
}

// Crossing explains why a move was undone. It returns the entry whose move put the
// target of that move inside the thing moved, and where that entry was before. It
// returns nil if the target is no longer inside.
func (v *Conflicts) Crossing(it Item, lost crdt.Move) (latest *record.Entry, before crdt.Move) {
	if !v.tx.Tree().Within(lost.Parent, it.ID) {
		return nil, before
	}
	for id, steps := lost.Parent, 0; id != it.ID && steps < MaxWalk; steps++ {
		e := v.tx.Entry(id)
		outside, movedIn := v.placeOutside(e, it.ID)
		if movedIn && e.Host.IsZero() && (latest == nil || e.Place().Stamp.Compare(latest.Place().Stamp) > 0) {
			latest, before = e, outside
		}
		id = e.Place().Parent
	}
	return latest, before
}

// placeOutside returns the last place that e had outside a directory.
func (v *Conflicts) placeOutside(e *record.Entry, dir folder.NodeID) (crdt.Move, bool) {
	for _, m := range e.Node.Moves() {
		if m.Name != "" && !e.Node.Undone(m.Stamp) && m.Parent != crdt.Trash && m.Parent != crdt.Conflict && !v.tx.Tree().Within(m.Parent, dir) {
			return m, true
		}
	}
	return crdt.Move{}, false
}

// undoneTarget returns the path that the target of an undone move had for its
// author, who had not seen the crossing move.
func (v *Conflicts) undoneTarget(it Item, lost crdt.Move) string {
	now := v.paths.Home(lost.Parent)
	if crossing, before := v.Crossing(it, lost); crossing != nil {
		if below, inside := folder.CutDir(now, v.paths.Home(crossing.ID)); inside {
			return folder.JoinPath(v.paths.Home(before.Parent), before.Name, below)
		}
	}
	return now
}
