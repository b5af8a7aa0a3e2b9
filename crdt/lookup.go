package crdt

const recentBits = 10

// recentNodes is a direct-mapped cache in front of the map or [Config.Nodes],
// whose two lookups would otherwise take a quarter of an apply.
type recentNodes [1 << recentBits]*Node

func (r *recentNodes) slot(id NodeID) **Node {
	const goldenRatio = 0x9e3779b97f4a7c15 // Fibonacci hashing
	return &r[(id.Time^uint64(id.Origin))*goldenRatio>>(64-recentBits)]
}

// find returns the node with this id, or nil if the tree owns the nodes and
// has not met it.
func (t *Tree) find(id NodeID) *Node {
	switch {
	case id.isFixed():
		return &t.fixed[id.Time-1]
	case t.load == nil:
		return t.nodes[id]
	case id.IsZero():
		return nil
	}
	n := t.load(id)
	if n.seen < t.forgotAt {
		n.parent, n.seen = nil, t.forgotAt
	}
	return n
}

// node is find, with an empty node standing in for one that has not arrived.
func (t *Tree) node(id NodeID) *Node {
	slot := t.recent.slot(id)
	if n := *slot; n != nil && n.id == id {
		return n
	}
	if n := t.find(id); n != nil {
		*slot = n
		return n
	}
	n := NewNode(id)
	if t.nodes != nil {
		t.nodes[id] = n
	}
	return n
}
