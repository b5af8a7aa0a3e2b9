package crdt_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/movefs/movefs/crdt"
)

func wantNode(t *testing.T, n *crdt.Node, want *model) {
	t.Helper()
	if !slices.Equal(n.Moves(), want.kept(n.ID())) {
		t.Fatalf("node %v keeps %v, want %v", n.ID(), n.Moves(), want.kept(n.ID()))
	}
	marks := want.marks(n.ID())
	if !slices.Equal(n.Marks(), marks) {
		t.Fatalf("node %v has marks %v, want %v", n.ID(), n.Marks(), marks)
	}
	got, placed := n.Place()
	if place, wantPlaced := want.place(n.ID()); got != place || placed != wantPlaced {
		t.Fatalf("node %v is placed by %v, want %v", n.ID(), got, place)
	}
}

// Stamps come from a small range, so there are repeats, different moves with
// one stamp, marks before their move and marks on moves too old to keep.
func TestNodeStateIsIndependentOfOrder(t *testing.T) {
	forSeeds(t, func(random *rand.Rand) {
		previousParents := pick(random, []int{1, 2, 5, 5, 5, 63})
		d, want := newDiskTree(t, previousParents), newModel(previousParents)
		for range 4 * (previousParents + 1) {
			time := 1 + random.Uint64N(uint64(2*previousParents+3))
			if random.IntN(3) == 0 {
				d.MergeUndo(undo('a', time))
				want.merge(crdt.Batch{Undos: []crdt.Undo{undo('a', time)}})
			} else {
				m := move(time, 'a', pick(random, []crdt.NodeID{crdt.Root, id('b')}))
				m.Name = pick(random, []string{"x", "y"})
				merge(t, d.Tree, m)
				want.merge(crdt.Batch{Moves: []crdt.Move{m}})
			}
			if random.IntN(8) == 0 {
				d.evictAll()
			}
			n := d.node(id('a'))
			wantNode(t, n, want)
			if n.Undone(at(time)) != slices.Contains(n.Marks(), at(time)) {
				t.Fatalf("Undone(%v) disagrees with the marks %v", at(time), n.Marks())
			}
		}
	})
}

func TestPreviousParentsDefaultAndLimit(t *testing.T) {
	for previousParents, kept := range map[int]int{-1: 6, 0: 6, 1: 2, 63: 64, 1000: 64} {
		d := newDiskTree(t, previousParents)
		for time := range uint64(100) {
			merge(t, d.Tree, move(time+1, 'a', crdt.Root))
			d.MergeUndo(undo('a', time+1))
		}
		n := d.node(id('a'))
		if _, placed := n.Place(); len(n.Moves()) != kept || len(n.Marks()) != kept || placed {
			t.Errorf("m = %d keeps %d moves and %d marks, want %d of each", previousParents, len(n.Moves()), len(n.Marks()), kept)
		}
	}
}

func TestRestoreResetsTheCachedParent(t *testing.T) {
	d := newDiskTree(t, 0)
	merge(t, d.Tree, move(1, 'a', crdt.Root), move(2, 'b', id('a')))
	d.Settle()
	a := d.node(id('a'))

	stored := []crdt.Move{move(3, 'a', crdt.Trash)}
	d.Restore(a, stored, nil)
	stored[0].Parent = crdt.Root
	d.Restore(a, a.Moves(), a.Marks())
	if !d.Within(id('b'), crdt.Trash) {
		t.Error("b did not follow a into the trash")
	}
	if d.Restore(a, nil, nil); !d.Within(id('b'), crdt.Conflict) {
		t.Error("b did not follow a into the conflict node")
	}
}
