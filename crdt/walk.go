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

// climb goes up from n on a new walk. It returns the first node that is fixed,
// or that this walk or another from since on has passed.
func (t *Tree) climb(n *Node, since walk) *Node {
	this := t.newWalk()
	for n.seen < since {
		n.seen = this
		if n.parent == nil {
			n.parent = t.node(n.parentID())
		}
		n = n.parent
		// Most of an apply is spent here. With no call in it, this loop stays in registers.
		for n.seen < since && n.parent != nil {
			n.seen = this
			n = n.parent
		}
	}
	return n
}

// climbAll passes n and all its ancestors. It returns the fixed node above
// them, or a node of the unsettled cycle that they hang from.
func (t *Tree) climbAll(n *Node) *Node { return t.climb(n, t.lastWalk+1) }

// passed reports whether the last climb passed n. It never passes a fixed node.
func (t *Tree) passed(n *Node) bool { return n.seen == t.lastWalk }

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
	if top := t.climbAll(n); ancestor.isFixed() {
		return top.id == ancestor
	}
	above := t.find(ancestor)
	return above != nil && t.passed(above)
}
