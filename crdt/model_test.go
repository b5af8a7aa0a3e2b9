package crdt_test

import (
	"cmp"
	"maps"
	"slices"

	"github.com/movefs/movefs/crdt"
)

// model is the algorithm at its plainest. It remembers every operation and
// derives all else afresh, so it shares no shortcut with the real tree.
type model struct {
	keep   int
	moves  map[crdt.NodeID][]crdt.Move // all of them, highest first
	marked map[mark]bool
}

type mark struct {
	node  crdt.NodeID
	stamp crdt.Stamp
}

func newModel(previousParents int) *model {
	return &model{keep: previousParents + 1, moves: map[crdt.NodeID][]crdt.Move{}, marked: map[mark]bool{}}
}

func isFixed(id crdt.NodeID) bool { return id == crdt.Root || id == crdt.Trash || id == crdt.Conflict }

func (m *model) merge(b crdt.Batch) {
	for _, move := range b.Moves {
		m.moves[move.Node] = append(m.moves[move.Node], move)
		moves := m.moves[move.Node]
		slices.SortFunc(moves, func(a, b crdt.Move) int {
			return cmp.Or(b.Stamp.Compare(a.Stamp), b.Parent.Compare(a.Parent), cmp.Compare(b.Name, a.Name))
		})
		m.moves[move.Node] = slices.CompactFunc(moves, func(a, b crdt.Move) bool { return a.Stamp == b.Stamp })
	}
	for _, undo := range b.Undos {
		for _, stamp := range undo.Moves {
			m.marked[mark{undo.Node, stamp}] = true
		}
	}
}

func (m *model) ids() []crdt.NodeID {
	return slices.SortedFunc(maps.Keys(m.moves), crdt.NodeID.Compare)
}

func (m *model) kept(id crdt.NodeID) []crdt.Move {
	return m.moves[id][:min(m.keep, len(m.moves[id]))]
}

// marks returns those that still matter: all but the ones below a full list.
func (m *model) marks(id crdt.NodeID) (stamps []crdt.Stamp) {
	kept := m.kept(id)
	for k := range m.marked {
		if k.node == id && (len(kept) < m.keep || k.stamp.Compare(kept[m.keep-1].Stamp) >= 0) {
			stamps = append(stamps, k.stamp)
		}
	}
	slices.SortFunc(stamps, crdt.Stamp.Compare)
	return stamps
}

func (m *model) place(id crdt.NodeID) (crdt.Move, bool) {
	for _, move := range m.kept(id) {
		if !m.marked[mark{id, move.Stamp}] {
			return move, true
		}
	}
	return crdt.Move{}, false
}

func (m *model) parent(id crdt.NodeID) crdt.NodeID {
	if move, placed := m.place(id); placed {
		return move.Parent
	}
	return crdt.Conflict
}

// line returns id and its ancestors, each once.
func (m *model) line(id crdt.NodeID) []crdt.NodeID {
	line := []crdt.NodeID{id}
	for !isFixed(id) {
		if id = m.parent(id); slices.Contains(line, id) {
			break
		}
		line = append(line, id)
	}
	return line
}

func (m *model) within(node, ancestor crdt.NodeID) bool {
	return slices.Contains(m.line(node), ancestor)
}

// latestInACycle looks at the whole tree, not only at what changed.
func (m *model) latestInACycle() (latest crdt.Move, found bool) {
	for _, id := range m.ids() {
		if move, placed := m.place(id); placed && m.within(move.Parent, id) && move.Stamp.Compare(latest.Stamp) >= 0 {
			latest, found = move, true
		}
	}
	return latest, found
}

func (m *model) isSafe(move crdt.Move) bool {
	exists := isFixed(move.Parent) || len(m.moves[move.Parent]) > 0
	return exists && !m.within(move.Parent, move.Node) && !m.within(move.Parent, crdt.Trash)
}

func (m *model) settle() (undos []crdt.Undo) {
	for loser, found := m.latestInACycle(); found; loser, found = m.latestInACycle() {
		undo := crdt.Undo{Node: loser.Node}
		for move, placed := loser, true; placed && !m.isSafe(move); move, placed = m.place(loser.Node) {
			m.marked[mark{move.Node, move.Stamp}] = true
			undo.Moves = append(undo.Moves, move.Stamp)
		}
		undos = append(undos, undo)
	}
	return undos
}
