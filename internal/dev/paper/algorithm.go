package paper

import "github.com/movefs/movefs/crdt"

// operation is a move, or a compensation if undo is set.
type operation struct {
	move crdt.Move
	undo *crdt.Undo
}

// algorithm is one replica's tree, under either of the compared algorithms.
type algorithm interface {
	// local applies a move made here, or refuses it with crdt.ErrCycle.
	local(*crdt.Move) error
	// remote merges an operation made elsewhere.
	remote(*operation) error
	// settle follows a batch of remote operations and emits the compensations.
	settle(emit func(crdt.Undo))
	within(node, ancestor crdt.NodeID) bool
	// parent is crdt.Conflict for a node that has no place.
	parent(crdt.NodeID) crdt.NodeID
}

// undoMarks is package crdt as an algorithm.
type undoMarks struct{ tree *crdt.Tree }

func newUndoMarks(previousParents int) undoMarks {
	return undoMarks{crdt.New(crdt.Config{PreviousParents: previousParents})}
}

func (u undoMarks) local(m *crdt.Move) error { return u.tree.MergeLocal(*m) }

func (u undoMarks) remote(op *operation) error {
	if op.undo != nil {
		u.tree.MergeUndo(*op.undo)
		return nil
	}
	return u.tree.Merge(op.move)
}

func (u undoMarks) settle(emit func(crdt.Undo)) { u.tree.SettleFunc(emit) }

func (u undoMarks) within(node, ancestor crdt.NodeID) bool { return u.tree.Within(node, ancestor) }

func (u undoMarks) parent(id crdt.NodeID) crdt.NodeID {
	if m, placed := u.tree.Place(id); placed {
		return m.Parent
	}
	return crdt.Conflict
}
