package paper

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/movefs/movefs/crdt"
)

// inStampOrder is what undo-redo must equal: each move applied once, in stamp
// order, unless it would make a cycle.
func inStampOrder(moves []crdt.Move) map[crdt.NodeID]crdt.Move {
	places := map[crdt.NodeID]crdt.Move{}
	for _, m := range slices.SortedFunc(slices.Values(moves), func(a, b crdt.Move) int { return a.Stamp.Compare(b.Stamp) }) {
		above := m.Parent
		for !above.IsZero() && above != m.Node {
			above = places[above].Parent
		}
		if above != m.Node {
			places[m.Node] = m
		}
	}
	return places
}

func node(number uint64) crdt.NodeID { return crdt.NodeID{Time: number, Origin: setupOrigin} }

func TestUndoRedoEqualsStampOrderAfterEveryArrival(t *testing.T) {
	for seed := range uint64(100) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			ids := []crdt.NodeID{crdt.Root, node(1), node(2), node(3), node(4), node(5)}
			var moves, arrived []crdt.Move
			for i := range uint64(30) {
				moves = append(moves, crdt.Move{
					Stamp: crdt.Stamp{Time: 1 + i/3, Origin: crdt.Origin(1 + i%3)},
					Node:  ids[1+random.IntN(len(ids)-1)], Parent: ids[random.IntN(len(ids))], Name: fmt.Sprint(i),
				})
			}
			tree := newUndoRedo(0)
			for range 2 * len(moves) {
				m := moves[random.IntN(len(moves))]
				if !slices.Contains(arrived, m) {
					arrived = append(arrived, m)
				}
				if err := tree.remote(&operation{move: m}); err != nil || len(tree.log) != len(arrived) {
					t.Fatalf("the log has %d moves (%v), want %d", len(tree.log), err, len(arrived))
				}
				for id, want := range inStampOrder(arrived) {
					if tree.parent(id) != want.Parent || tree.node(id).name != want.Name {
						t.Fatalf("node %v is %q under %v, want it placed by %v", id, tree.node(id).name, tree.parent(id), want)
					}
				}
			}
		})
	}
}

func TestCrossedMovesComeOutAlikeUnderBothAlgorithms(t *testing.T) {
	move := func(time uint64, id, parent crdt.NodeID) crdt.Move {
		return crdt.Move{Stamp: crdt.Stamp{Time: time, Origin: 1}, Node: id, Parent: parent}
	}
	a, b := node(1), node(2)
	for _, tree := range []algorithm{newUndoMarks(paperPreviousParents), newUndoRedo(0)} {
		for _, m := range []crdt.Move{move(1, a, crdt.Root), move(2, b, crdt.Root), move(7, b, a)} {
			if err := tree.local(&m); err != nil {
				t.Fatal(err)
			}
		}
		if refused := move(8, a, b); !errors.Is(tree.local(&refused), crdt.ErrCycle) {
			t.Errorf("%T accepts a local move into the node's own subtree", tree)
		}
		replay(tree, []step{{operation: operation{move: move(6, a, b)}, endsBatch: true}})
		if tree.parent(a) != b || tree.parent(b) != crdt.Root {
			t.Errorf("%T has a under %v and b under %v, want a under b under the root", tree, tree.parent(a), tree.parent(b))
		}
	}
}
