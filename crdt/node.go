package crdt

import (
	"math/bits"
	"slices"
)

// Node is the replicated state of one node: its highest-stamped moves and the
// marks on them. It depends on which operations were merged, never on their
// order. Only a [Tree] changes a Node, and a Node belongs to one Tree.
type Node struct {
	// A climb touches only these two, so they share a cache line.
	parent *Node // nil until a climb looks it up
	seen   walk  // the last climb that came by

	moves  []Move // highest first
	undone uint64 // bit i marks moves[i]
	id     NodeID
	early  []Stamp // sorted marks whose move has not arrived
}

// NewNode returns a node with no moves, for [Config.Nodes].
func NewNode(id NodeID) *Node { return &Node{id: id} }

// ID returns the node's id.
func (n *Node) ID() NodeID { return n.id }

// Moves returns the kept moves, undone ones too: at most m+1, highest first.
// The slice is the node's own. Do not change it or keep it past a merge.
func (n *Node) Moves() []Move { return n.moves }

// Place returns the move in force, the highest that is not undone. If there is
// none, the node is in [Conflict].
func (n *Node) Place() (Move, bool) {
	if i := n.inForce(); i < len(n.moves) {
		return n.moves[i], true
	}
	return Move{}, false
}

// Undone reports whether the node holds a mark for the move with this stamp.
func (n *Node) Undone(stamp Stamp) bool {
	if i, kept := n.rank(stamp); kept {
		return n.marked(i)
	}
	_, found := slices.BinarySearchFunc(n.early, stamp, Stamp.Compare)
	return found
}

// Marks returns a new slice of the marked stamps in ascending order, including
// those whose move has not arrived. A mark goes when its move is too old to keep.
func (n *Node) Marks() []Stamp {
	marks := append([]Stamp(nil), n.early...)
	for i := range n.moves {
		if n.marked(i) {
			marks = append(marks, n.moves[i].Stamp)
		}
	}
	slices.SortFunc(marks, Stamp.Compare)
	return marks
}

func (n *Node) marked(i int) bool { return n.undone>>uint(i)&1 != 0 }

// inForce returns the index of the move in force, or len(n.moves).
func (n *Node) inForce() int { return bits.TrailingZeros64(^n.undone) }

func (n *Node) parentID() NodeID {
	if i := n.inForce(); i < len(n.moves) {
		return n.moves[i].Parent
	}
	return Conflict
}

// rank returns the index at which stamp is, or would be, among the moves.
func (n *Node) rank(stamp Stamp) (i int, kept bool) {
	for i < len(n.moves) && n.moves[i].Stamp.after(stamp) {
		i++
	}
	return i, i < len(n.moves) && n.moves[i].Stamp == stamp
}

// addMove merges m into the keep highest moves.
func (n *Node) addMove(m *Move, keep int) {
	i, kept := n.rank(m.Stamp)
	switch {
	case kept && m.beats(&n.moves[i]):
		n.moves[i] = *m
	case !kept && i < keep:
		n.openSlot(i, keep)
		n.moves[i] = *m
		if len(n.early) > 0 {
			n.placeEarlyMarks(keep)
		}
	}
}

// openSlot shifts the moves from i on, and their marks, down by one. The
// lowest falls off if the node is full.
func (n *Node) openSlot(i, keep int) {
	size := min(len(n.moves)+1, keep)
	if size > cap(n.moves) {
		// Most nodes are inserted and never moved, so start with room for one.
		n.moves = append(make([]Move, 0, min(max(2*len(n.moves), 1), keep)), n.moves...)
	}
	n.moves = n.moves[:size]
	copy(n.moves[i+1:], n.moves[i:])

	above := n.undone & (1<<uint(i) - 1)
	n.undone = (above | (n.undone^above)<<1) & (1<<uint(size) - 1)
}

func (n *Node) addMark(stamp Stamp, keep int) {
	if n.resolveMark(stamp, keep) {
		return
	}
	if i, found := slices.BinarySearchFunc(n.early, stamp, Stamp.Compare); !found {
		n.early = slices.Insert(n.early, i, stamp)
	}
}

func (n *Node) placeEarlyMarks(keep int) {
	n.early = slices.DeleteFunc(n.early, func(stamp Stamp) bool { return n.resolveMark(stamp, keep) })
}

// resolveMark marks the move with this stamp. It returns false if the mark has
// to wait, because that move has not arrived and would be kept if it did.
func (n *Node) resolveMark(stamp Stamp, keep int) bool {
	i, kept := n.rank(stamp)
	if kept {
		n.undone |= 1 << uint(i)
	}
	return kept || i >= keep
}
