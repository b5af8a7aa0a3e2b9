package crdt

import (
	"fmt"
	"maps"
	"slices"
)

// Batch is a set of operations that are merged together before cycles are settled.
type Batch struct {
	Moves []Move
	Undos []Undo
}

// Replica is an in-memory [Tree] with a clock and an index of children. It is
// free of cycles between calls. Send every operation that it returns to all
// other replicas. It is not safe for concurrent use.
type Replica struct {
	tree     *Tree
	clock    Clock
	children map[NodeID]map[NodeID]struct{} // of nodes that have moves; no empty sets
}

// NewReplica returns an empty replica that stamps its moves with clock.
// previousParents is as in [Config].
func NewReplica(clock Clock, previousParents int) *Replica {
	r := &Replica{
		tree:     New(Config{PreviousParents: previousParents}),
		clock:    clock,
		children: make(map[NodeID]map[NodeID]struct{}),
	}
	r.tree.moved = r.reindex
	return r
}

// Insert makes a node under parent. Its id is the Node of the returned move.
func (r *Replica) Insert(parent NodeID, name string) (Move, error) {
	stamp := r.clock.Next()
	return r.applyLocal(Move{Stamp: stamp, Node: NodeID(stamp), Parent: parent, Name: name})
}

// Move puts node under parent as name, which also renames and restores. It
// returns [ErrCycle] if parent is within node.
func (r *Replica) Move(node, parent NodeID, name string) (Move, error) {
	if !r.Has(node) {
		return Move{}, fmt.Errorf("%w %v", ErrUnknownNode, node)
	}
	return r.applyLocal(Move{Stamp: r.clock.Next(), Node: node, Parent: parent, Name: name})
}

// Delete moves node, with all that is below it, to [Trash].
func (r *Replica) Delete(node NodeID) (Move, error) { return r.Move(node, Trash, r.Name(node)) }

func (r *Replica) applyLocal(m Move) (Move, error) {
	if !r.Has(m.Parent) {
		return Move{}, fmt.Errorf("%w %v", ErrUnknownNode, m.Parent)
	}
	if err := r.tree.MergeLocal(m); err != nil {
		return Move{}, err
	}
	return m, nil
}

// Apply merges operations from other replicas, in any order and with any
// repeats, and returns the compensations it had to make. Larger batches need
// fewer. If a move is invalid it returns [ErrInvalidMove] and applies nothing.
func (r *Replica) Apply(b Batch) ([]Undo, error) {
	for i := range b.Moves {
		if err := b.Moves[i].check(); err != nil {
			return nil, err
		}
	}
	for i := range b.Moves {
		r.clock.Observe(b.Moves[i].Stamp)
		r.tree.merge(&b.Moves[i])
	}
	for _, u := range b.Undos {
		r.tree.MergeUndo(u)
	}
	return r.tree.Settle(), nil
}

// Has reports whether the replica holds this node: it is fixed, a move of it
// has arrived, or a child of it has.
func (r *Replica) Has(id NodeID) bool {
	return id.isFixed() || len(r.moves(id)) > 0 || len(r.children[id]) > 0
}

// Parent returns a node's parent, or false for a fixed or unknown node.
func (r *Replica) Parent(id NodeID) (NodeID, bool) {
	if id.isFixed() || !r.Has(id) {
		return NodeID{}, false
	}
	return r.tree.node(id).parentID(), true
}

// Name returns the name that a node's move in force gave it, or its latest
// move if all are undone. A node with no moves has the empty name.
func (r *Replica) Name(id NodeID) string {
	if m, placed := r.tree.Place(id); placed {
		return m.Name
	}
	if moves := r.moves(id); len(moves) > 0 {
		return moves[0].Name
	}
	return ""
}

// Children returns the nodes directly under id, ordered by id. Those of
// [Conflict] include each parent that has not arrived yet, and finding them
// takes time in proportion to the number of parents.
func (r *Replica) Children(id NodeID) []NodeID {
	children := slices.Collect(maps.Keys(r.children[id]))
	if id == Conflict {
		for parent := range r.children {
			if !parent.isFixed() && len(r.moves(parent)) == 0 {
				children = append(children, parent)
			}
		}
	}
	slices.SortFunc(children, NodeID.Compare)
	return children
}

func (r *Replica) moves(id NodeID) []Move {
	if n := r.tree.find(id); n != nil {
		return n.moves
	}
	return nil
}

func (r *Replica) reindex(n *Node, old NodeID) {
	if len(n.moves) == 0 {
		return
	}
	delete(r.children[old], n.id)
	if len(r.children[old]) == 0 {
		delete(r.children, old)
	}
	parent := n.parentID()
	if r.children[parent] == nil {
		r.children[parent] = make(map[NodeID]struct{})
	}
	r.children[parent][n.id] = struct{}{}
}
