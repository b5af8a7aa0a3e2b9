package crdt

import (
	"errors"
	"fmt"
)

var (
	// ErrInvalidMove means that no tree would accept the move.
	ErrInvalidMove = errors.New("invalid move")
	// ErrCycle means that a local move would put a node inside itself.
	ErrCycle = errors.New("cannot move a node into its own subtree")
	// ErrUnknownNode means that a local change names a node the replica lacks.
	ErrUnknownNode = errors.New("unknown node")
)

// Move puts Node, with all that is below it, under Parent as Name. A node's
// first move inserts it, and a move to [Trash] deletes it. The tree gives
// names no meaning: siblings may share one.
type Move struct {
	Stamp        Stamp // unique among the moves of Node
	Node, Parent NodeID
	Name         string
}

// Undo is one compensation: it marks moves of Node as undone, for good. It has
// no stamp of its own, so it cannot override a move that it does not name.
type Undo struct {
	Node  NodeID
	Moves []Stamp
}

func (m *Move) check() error {
	switch {
	case m.Stamp.IsZero() || m.Node.IsZero() || m.Parent.IsZero():
		return m.invalid("it needs a stamp, a node and a parent")
	case m.Node.isFixed():
		return m.invalid("the root, the trash and the conflict node cannot be moved")
	case m.Node == m.Parent:
		return m.invalid("a node cannot be its own parent")
	}
	return nil
}

func (m *Move) invalid(reason string) error {
	return fmt.Errorf("%w %v of %v to %v: %s", ErrInvalidMove, m.Stamp, m.Node, m.Parent, reason)
}

// beats picks one of two moves to which a faulty peer gave the same stamp.
func (m *Move) beats(twin *Move) bool {
	if m.Parent != twin.Parent {
		return m.Parent.Compare(twin.Parent) > 0
	}
	return m.Name > twin.Name
}
