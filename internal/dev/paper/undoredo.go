package paper

import (
	"slices"

	"github.com/movefs/movefs/crdt"
)

// undoRedo is the baseline: the algorithm of Kleppmann, Mulligan, Gomes and
// Beresford. It applies moves in stamp order and skips one that would make a
// cycle, so a late arrival undoes every later move, then redoes them.
//
// It has crdt's ids, moves, cached node map and parent pointers. The log holds
// pointers, so undo and redo look nothing up, and it is allocated once and
// never trimmed, so the baseline is not charged for keeping it small.
type undoRedo struct {
	nodes  map[crdt.NodeID]*logNode
	log    []logEntry // ascending by stamp
	redone int        // moves undone and redone so far
	recent [1 << recentBits]*logNode
}

// recentBits sizes the cache in front of the node map, as in crdt.
const recentBits = 10

type logNode struct {
	place
	id crdt.NodeID
}

// place is where a node is. The parent of the root, and of a node whose insert
// has not arrived, is nil.
type place struct {
	parent *logNode
	name   string
}

type logEntry struct {
	stamp crdt.Stamp
	node  *logNode
	// other is the old place while the move is applied, and else the new one.
	other   place
	applied bool
}

func newUndoRedo(logRoom int) *undoRedo {
	log := make([]logEntry, logRoom)
	clear(log) // take the page faults now
	return &undoRedo{nodes: make(map[crdt.NodeID]*logNode), log: log[:0]}
}

func (u *undoRedo) node(id crdt.NodeID) *logNode {
	slot := &u.recent[(id.Time^uint64(id.Origin))*0x9e3779b97f4a7c15>>(64-recentBits)]
	if n := *slot; n != nil && n.id == id {
		return n
	}
	n := u.nodes[id]
	if n == nil {
		n = &logNode{id: id}
		u.nodes[id] = n
	}
	*slot = n
	return n
}

func (n *logNode) within(ancestor *logNode) bool {
	for n != nil && n != ancestor {
		n = n.parent
	}
	return n != nil
}

func (e *logEntry) do() {
	e.applied = !e.other.parent.within(e.node)
	e.toggle()
}

// toggle undoes an applied move, or carries out one that was found safe.
func (e *logEntry) toggle() {
	if e.applied {
		e.node.place, e.other = e.other, e.node.place
	}
}

func (u *undoRedo) entry(m *crdt.Move) logEntry {
	return logEntry{stamp: m.Stamp, node: u.node(m.Node), other: place{u.node(m.Parent), m.Name}}
}

func (u *undoRedo) local(m *crdt.Move) error {
	e := u.entry(m)
	if e.do(); !e.applied {
		return crdt.ErrCycle
	}
	u.log = append(u.log, e)
	return nil
}

func (u *undoRedo) remote(op *operation) error {
	at := len(u.log)
	for at > 0 && u.log[at-1].stamp.Compare(op.move.Stamp) > 0 {
		at--
		u.log[at].toggle()
	}
	u.redone += len(u.log) - at
	if repeat := at > 0 && u.log[at-1].stamp == op.move.Stamp; !repeat {
		u.log = slices.Insert(u.log, at, u.entry(&op.move))
	}
	later := u.log[at:]
	for i := range later {
		later[i].do()
	}
	return nil
}

// settle has nothing to do: the baseline never holds a cycle.
func (u *undoRedo) settle(func(crdt.Undo)) {}

func (u *undoRedo) within(node, ancestor crdt.NodeID) bool {
	return u.node(node).within(u.node(ancestor))
}

func (u *undoRedo) parent(id crdt.NodeID) crdt.NodeID {
	if p := u.node(id).parent; p != nil {
		return p.id
	}
	return crdt.Conflict
}
