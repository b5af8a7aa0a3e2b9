package crdt_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/crdt"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of each random test")
	histories = flag.Uint64("histories", 300, "how many seeds each random test tries")
)

// forSeeds runs a random test, and on failure prints how to replay it.
func forSeeds(t *testing.T, test func(*rand.Rand)) {
	t.Helper()
	seed := *firstSeed
	finished := false
	defer func() {
		if !finished {
			t.Logf("replay: go test ./crdt -run '^%s$' -seed=%d -histories=1", t.Name(), seed)
		}
	}()
	for ; seed < *firstSeed+*histories; seed++ {
		if test(rand.New(rand.NewPCG(seed, 0))); t.Failed() {
			return
		}
	}
	finished = true
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

// id names a node by a letter.
func id(letter byte) crdt.NodeID { return crdt.NodeID{Time: uint64(letter), Origin: 9} }

func at(time uint64) crdt.Stamp { return crdt.Stamp{Time: time, Origin: 1} }

// move puts the node with this letter under parent, named by its letter.
func move(time uint64, letter byte, parent crdt.NodeID) crdt.Move {
	return crdt.Move{Stamp: at(time), Node: id(letter), Parent: parent, Name: string([]byte{letter})}
}

func undo(letter byte, times ...uint64) crdt.Undo {
	u := crdt.Undo{Node: id(letter)}
	for _, time := range times {
		u.Moves = append(u.Moves, at(time))
	}
	return u
}

func replicaWith(t *testing.T, previousParents int, moves ...crdt.Move) *crdt.Replica {
	t.Helper()
	r := crdt.NewReplica(crdt.NewLamportClock(2), previousParents)
	wantUndos(t, apply(t, r, moves...))
	return r
}

func apply(t *testing.T, r *crdt.Replica, moves ...crdt.Move) []crdt.Undo {
	t.Helper()
	return applyBatch(t, r, crdt.Batch{Moves: moves})
}

func applyBatch(t *testing.T, r *crdt.Replica, b crdt.Batch) []crdt.Undo {
	t.Helper()
	undos, err := r.Apply(b)
	if err != nil {
		t.Fatal(err)
	}
	return undos
}

func merge(t *testing.T, tree *crdt.Tree, moves ...crdt.Move) {
	t.Helper()
	for _, m := range moves {
		if err := tree.Merge(m); err != nil {
			t.Fatal(err)
		}
	}
}

func wantUndos(t *testing.T, got []crdt.Undo, want ...crdt.Undo) {
	t.Helper()
	same := func(a, b crdt.Undo) bool { return a.Node == b.Node && slices.Equal(a.Moves, b.Moves) }
	if !slices.EqualFunc(got, want, same) {
		t.Fatalf("compensations are %v, want %v", got, want)
	}
}

// draw writes a replica as "root(a(b) c) trash(d)", without empty fixed nodes.
func draw(r *crdt.Replica) string {
	var drawNode func(id crdt.NodeID, name string) string
	drawNode = func(id crdt.NodeID, name string) string {
		var children []string
		for _, child := range r.Children(id) {
			children = append(children, drawNode(child, r.Name(child)))
		}
		switch {
		case len(children) > 0:
			return fmt.Sprintf("%s(%s)", name, strings.Join(children, " "))
		case isFixed(id):
			return ""
		}
		return name
	}
	tops := drawNode(crdt.Root, "root") + " " + drawNode(crdt.Trash, "trash") + " " + drawNode(crdt.Conflict, "conflict")
	return strings.Join(strings.Fields(tops), " ")
}

func wantTree(t *testing.T, r *crdt.Replica, want string) {
	t.Helper()
	if got := draw(r); got != want {
		t.Fatalf("the tree is %s, want %s", got, want)
	}
}

// diskTree owns the nodes of its tree, and can drop them after saving them.
type diskTree struct {
	*crdt.Tree
	t      *testing.T
	loaded map[crdt.NodeID]*crdt.Node
	saved  map[crdt.NodeID]savedNode
}

type savedNode struct {
	moves []crdt.Move
	marks []crdt.Stamp
}

func newDiskTree(t *testing.T, previousParents int) *diskTree {
	d := &diskTree{t: t, loaded: map[crdt.NodeID]*crdt.Node{}, saved: map[crdt.NodeID]savedNode{}}
	d.Tree = crdt.New(crdt.Config{PreviousParents: previousParents, Nodes: d.node})
	return d
}

func (d *diskTree) node(id crdt.NodeID) *crdt.Node {
	if isFixed(id) || id.IsZero() {
		d.t.Fatalf("the tree asked its owner for node %v", id)
	}
	if d.loaded[id] == nil {
		d.loaded[id] = crdt.NewNode(id)
		d.Restore(d.loaded[id], d.saved[id].moves, d.saved[id].marks)
	}
	return d.loaded[id]
}

// evict saves and drops the chosen nodes. It wipes them too, so that a stale
// pointer gives a wrong answer.
func (d *diskTree) evict(chosen func(crdt.NodeID) bool) {
	for id, n := range d.loaded {
		if chosen(id) {
			d.saved[id] = savedNode{slices.Clone(n.Moves()), n.Marks()}
			d.Restore(n, nil, nil)
			delete(d.loaded, id)
		}
	}
	d.Forget()
}

func (d *diskTree) evictAll() { d.evict(func(crdt.NodeID) bool { return true }) }
