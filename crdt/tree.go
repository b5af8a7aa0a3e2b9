package crdt

const (
	defaultPreviousParents = 5
	maxPreviousParents     = 63 // a node's marks are the bits of one word
)

// Config sets up a [Tree]. The zero value is ready to use.
type Config struct {
	// PreviousParents is m: how many earlier places a node remembers. Zero or
	// less means 5, and more than 63 means 63. All replicas must agree on it.
	PreviousParents int

	// Nodes, if set, makes the caller the owner of the nodes, so that it can
	// keep them on disk and load them on demand. It returns an empty [NewNode]
	// for an id it does not know, and the same pointer for an id until
	// [Tree.Forget]. Till then the tree need not ask for that id again, and it is
	// never asked for a fixed node. Of the tree's methods it may call only
	// [Tree.Restore].
	Nodes func(NodeID) *Node
}

// Tree merges moves and undo marks, and breaks the cycles they make. It is the
// layer for callers that bring their own storage and indexes; [Replica] is
// simpler to use. No method is safe for concurrent use, not even a query.
type Tree struct {
	keep  int                       // m+1
	load  func(NodeID) *Node        // Config.Nodes
	nodes map[NodeID]*Node          // nil if load is set
	fixed [fixedNodes]Node          // by id.Time-1
	moved func(n *Node, old NodeID) // optional; told of each merge into n, with its former parent

	lastWalk walk
	forgotAt walk // a node last seen before this may point to a dropped parent
	cycles   cycleSearch
	recent   recentNodes
}

// New returns a tree that holds only the fixed nodes, or what c.Nodes supplies.
func New(c Config) *Tree {
	if c.PreviousParents <= 0 {
		c.PreviousParents = defaultPreviousParents
	}
	t := &Tree{keep: min(c.PreviousParents, maxPreviousParents) + 1, load: c.Nodes}
	t.cycles = newCycleSearch(t.keep)
	if t.load == nil {
		t.nodes = make(map[NodeID]*Node)
	}
	for i := range t.fixed {
		t.fixed[i] = Node{id: NodeID{Time: uint64(i + 1)}, seen: everyWalk}
	}
	return t
}

// Merge adds a move from any replica, in any order, any number of times. It
// may leave a cycle until the next [Tree.Settle]. It returns [ErrInvalidMove]
// for a zero stamp or id, a move of a fixed node, or a node under itself.
func (t *Tree) Merge(m Move) error {
	if err := m.check(); err != nil {
		return err
	}
	t.merge(&m)
	return nil
}

func (t *Tree) merge(m *Move) {
	// The parent could wait for Settle, but here the two lookups overlap in the CPU.
	n, parent := t.node(m.Node), t.node(m.Parent)
	if t.addMove(n, parent, m) {
		t.cycles.suspect(n)
	}
}

// addMove merges m, a move of n to parent, and reports whether n's parent changed.
func (t *Tree) addMove(n, parent *Node, m *Move) bool {
	old := n.parentID()
	n.addMove(m, t.keep)
	changed := t.relink(n, old)
	if n.parentID() == parent.id {
		n.parent = parent
	}
	return changed
}

// MergeLocal adds a move made on this replica, whose stamp must be later than
// the node's other moves. It returns [ErrCycle] rather than make a cycle, so
// it leaves nothing to settle. A refused move must not be sent to others.
func (t *Tree) MergeLocal(m Move) error {
	if m.Node == m.Parent && !m.Node.IsZero() {
		return ErrCycle
	}
	if err := m.check(); err != nil {
		return err
	}
	n, parent := t.node(m.Node), t.node(m.Parent)
	if t.climbAll(parent); t.passed(n) {
		return ErrCycle
	}
	if len(n.moves) > 0 && !m.Stamp.after(n.moves[0].Stamp) {
		return m.invalid("the node has the later move " + n.moves[0].Stamp.String())
	}
	t.addMove(n, parent, &m)
	return nil
}

// MergeUndo adds the marks of a compensation, even if their moves have not
// arrived. Like [Tree.Merge] it may leave a cycle. It does not keep u.Moves,
// and ignores marks for a fixed or zero node.
func (t *Tree) MergeUndo(u Undo) {
	if u.Node.IsZero() || u.Node.isFixed() {
		return
	}
	n := t.node(u.Node)
	old := n.parentID()
	for _, stamp := range u.Moves {
		n.addMark(stamp, t.keep)
	}
	if t.relink(n, old) {
		t.cycles.suspect(n)
	}
}

// Restore replaces n's state with a copy of what [Node.Moves] and [Node.Marks]
// returned earlier. It touches no other node and takes the state as settled;
// if it may not be, call [Tree.Recheck].
func (t *Tree) Restore(n *Node, moves []Move, marks []Stamp) {
	*n = Node{id: n.id, seen: n.seen}
	if len(moves) > 0 {
		n.moves = make([]Move, 0, min(len(moves), t.keep))
	}
	for i := range moves {
		n.addMove(&moves[i], t.keep)
	}
	for _, stamp := range marks {
		n.addMark(stamp, t.keep)
	}
}

// Forget tells the tree that the owner of the nodes has dropped some or all of
// them, and that [Config.Nodes] may return new pointers from now on. What the
// next [Tree.Settle] has to look at is remembered by id.
func (t *Tree) Forget() {
	t.forgotAt = t.newWalk()
	t.cycles.forget()
	clear(t.recent[:])
}

// Place returns the move in force for a node. It returns false for a fixed
// node, and for one that is in [Conflict] for want of such a move.
func (t *Tree) Place(id NodeID) (Move, bool) {
	if n := t.find(id); n != nil {
		return n.Place()
	}
	return Move{}, false
}

// relink follows a change to n's state, and reports whether its parent changed.
func (t *Tree) relink(n *Node, old NodeID) bool {
	if t.moved != nil {
		t.moved(n, old)
	}
	if n.parentID() == old {
		return false
	}
	n.parent = nil
	return true
}
