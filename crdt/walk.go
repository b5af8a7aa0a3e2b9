package crdt

import "math"

// walk numbers the climbs towards a fixed node. A climb writes its number on
// each node it passes, which ends it on a cycle with no set to allocate.
type walk uint64

// everyWalk is on the fixed nodes, so that one comparison ends a climb at the
// top and on a cycle alike.
const everyWalk walk = math.MaxUint64

func (t *Tree) newWalk() walk {
	t.lastWalk++
	return t.lastWalk
}

// up returns the parent of a node that is not fixed.
func (t *Tree) up(n *Node) *Node {
	if n.parent == nil {
		t.lookUpParent(n)
	}
	return n.parent
}

// lookUpParent is kept out of line so that up is inlined into the climbs.
//
//go:noinline
func (t *Tree) lookUpParent(n *Node) { n.parent = t.node(n.parentID()) }

// climb goes up from n and returns the first node that is target, is fixed, or
// was passed before on this climb.
func (t *Tree) climb(n *Node, target NodeID) *Node {
	for this := t.newWalk(); n.seen < this && n.id != target; n = t.up(n) {
		n.seen = this
	}
	return n
}

// Within reports whether node is ancestor or lies below it. It ends even while
// cycles are unsettled. The fixed nodes are not within one another, so a
// deleted node is not within [Root]. A node with no moves is within [Conflict].
func (t *Tree) Within(node, ancestor NodeID) bool {
	if node == ancestor {
		return true
	}
	n := t.find(node)
	if n == nil {
		return ancestor == Conflict
	}
	return t.climb(n, ancestor).id == ancestor
}
