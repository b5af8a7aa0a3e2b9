package crdt

import (
	"cmp"
	"slices"
)

// maxIdleSuspects bounds the room that one large batch leaves allocated.
const maxIdleSuspects = 4096

// suspect is a change of parent since the last Settle. A new cycle holds both
// ends of such a change, so a climb from either finds it. Once the node is
// forgotten the climb starts at the parent, and leaves are not loaded again.
type suspect struct {
	node  *Node // nil if forgotten
	start NodeID
}

// cycleSearch is what Settle has yet to look at, and its reusable buffers.
type cycleSearch struct {
	suspects  []suspect
	forgotten int     // this many leading suspects hold no pointer
	losers    []*Node // one for each cycle found
	marks     []Stamp // of the compensation being made
}

func newCycleSearch(keep int) cycleSearch {
	const smallBatch = 16
	return cycleSearch{
		suspects: make([]suspect, 0, smallBatch),
		losers:   make([]*Node, 0, smallBatch),
		marks:    make([]Stamp, 0, keep),
	}
}

func (c *cycleSearch) suspect(n *Node) {
	c.suspects = append(c.suspects, suspect{node: n, start: n.parentID()})
}

func (c *cycleSearch) forget() {
	recent := c.suspects[c.forgotten:]
	for i := range recent {
		recent[i].node = nil
	}
	c.forgotten += len(slices.Compact(recent)) // siblings tend to arrive together
	c.suspects = c.suspects[:c.forgotten]
}

// Recheck has the next [Tree.Settle] look for a cycle through this node too.
func (t *Tree) Recheck(id NodeID) {
	t.cycles.suspects = append(t.cycles.suspects, suspect{start: id})
}

// Settle breaks every cycle through a node whose parent changed since the last
// call, with one compensation each. They are already applied here; send them
// to the other replicas. The result depends on the merged state alone, and the
// search passes each node at most once however many changed.
func (t *Tree) Settle() []Undo {
	var undos []Undo
	t.SettleFunc(func(u Undo) {
		undos = append(undos, Undo{Node: u.Node, Moves: slices.Clone(u.Moves)})
	})
	return undos
}

// SettleFunc is [Tree.Settle] without allocation. The Moves that emit receives
// are valid only during that call, and emit must not call the tree.
func (t *Tree) SettleFunc(emit func(Undo)) {
	t.findCycles()
	losers := t.cycles.losers
	if len(losers) == 0 {
		return
	}
	// Cycles share no node and breaking one makes no other, but it can change
	// which previous parents are safe for the next. So the order is fixed.
	slices.SortFunc(losers, func(a, b *Node) int { return compareInForce(b, a) })
	for _, loser := range losers {
		emit(t.takeBack(loser))
	}
	clear(losers)
	t.cycles.losers = losers[:0]
}

// findCycles turns the suspects into losers.
func (t *Tree) findCycles() {
	c := &t.cycles
	first := t.lastWalk + 1
	for i := range c.suspects {
		n := c.suspects[i].node
		c.suspects[i].node = nil
		if n == nil {
			if n = t.find(c.suspects[i].start); n == nil {
				continue
			}
		}
		if n = t.climb(n, first); t.passed(n) {
			c.losers = append(c.losers, latestInCycle(n))
		}
	}
	c.suspects, c.forgotten = c.suspects[:0], 0
	if cap(c.suspects) > maxIdleSuspects {
		c.suspects = nil
	}
}

// latestInCycle returns the node whose move in force is the latest of the
// cycle through start, which a climb has just linked.
func latestInCycle(start *Node) *Node {
	latest := start
	for n := start.parent; n != start; n = n.parent {
		if compareInForce(n, latest) > 0 {
			latest = n
		}
	}
	return latest
}

// compareInForce orders two placed nodes by their moves in force. Ids break
// ties, as stamps need be unique only within a node.
func compareInForce(a, b *Node) int {
	return cmp.Or(a.moves[a.inForce()].Stamp.Compare(b.moves[b.inForce()].Stamp), a.id.Compare(b.id))
}

// takeBack undoes n's move in force and each below it, down to the first with
// a safe parent. If there is none, n ends in the conflict node.
func (t *Tree) takeBack(n *Node) Undo {
	old := n.parentID()
	marks := t.cycles.marks[:0]
	for i := n.inForce(); i < len(n.moves); i = n.inForce() {
		if len(marks) > 0 && t.isSafe(n.moves[i].Parent, n) {
			break
		}
		n.undone |= 1 << uint(i)
		marks = append(marks, n.moves[i].Stamp)
	}
	t.relink(n, old)
	t.cycles.marks = marks
	return Undo{Node: n.id, Moves: marks}
}

// isSafe reports whether n may return to a previous parent: one that exists,
// is not below n, and is not deleted.
func (t *Tree) isSafe(parent NodeID, n *Node) bool {
	p := t.find(parent)
	if p == nil || len(p.moves) == 0 && !parent.isFixed() {
		return false
	}
	top := t.climbAll(p)
	return !t.passed(n) && top.id != Trash
}
