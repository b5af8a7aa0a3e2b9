package crdt_test

import (
	"testing"

	"github.com/movefs/movefs/crdt"
)

func TestUnsafePreviousParentsArePassedOver(t *testing.T) {
	for name, unsafe := range map[string]crdt.NodeID{
		"the trash":      crdt.Trash,
		"in the trash":   id('d'),
		"below the node": id('a'),
		"not arrived":    id('u'),
	} {
		t.Run(name, func(t *testing.T) {
			r := replicaWith(t, 0, move(1, 'a', crdt.Root), move(2, 'b', crdt.Root), move(3, 'd', crdt.Trash),
				move(4, 'b', unsafe), move(6, 'b', id('a')))
			wantUndos(t, apply(t, r, move(5, 'a', id('b'))), undo('b', 6, 4))
			wantTree(t, r, "root(b(a)) trash(d)")
		})
	}
}

func TestUndoRestoresTheName(t *testing.T) {
	renamed := move(4, 'b', id('a'))
	renamed.Name = "new"
	r := replicaWith(t, 0, move(1, 'a', crdt.Root), move(2, 'b', crdt.Root), renamed)
	wantTree(t, r, "root(a(new))")
	apply(t, r, move(3, 'a', id('b')))
	wantTree(t, r, "root(b(a))")
}

func TestCompensationDoesNotOverrideALaterMove(t *testing.T) {
	r := replicaWith(t, 0, move(1, 'a', crdt.Root), move(2, 'b', crdt.Root), move(3, 'c', crdt.Root), move(4, 'a', id('b')))
	wantUndos(t, apply(t, r, move(5, 'b', id('a'))), undo('b', 5))
	wantUndos(t, apply(t, r, move(6, 'b', id('c'))))
	wantTree(t, r, "root(c(b(a)))")
}

func TestCycleThatABatchEndsNeedsNoCompensation(t *testing.T) {
	r := replicaWith(t, 0, move(1, 'a', crdt.Root), move(2, 'b', crdt.Root), move(3, 'a', id('b')))
	wantUndos(t, apply(t, r, move(4, 'b', id('a')), move(5, 'a', crdt.Root)))
	wantTree(t, r, "root(a(b))")
}

func TestMarkCanCloseACycle(t *testing.T) {
	r := replicaWith(t, 0, move(1, 'a', crdt.Root), move(2, 'b', id('a')), move(3, 'b', crdt.Root), move(4, 'a', id('b')))
	wantUndos(t, applyBatch(t, r, crdt.Batch{Undos: []crdt.Undo{undo('b', 3)}}), undo('a', 4))
	wantTree(t, r, "root(a(b))")
}

// Each loser's previous parent hangs from the other cycle, so only the loser
// that is taken back first can return to it.
func TestLatestCycleIsBrokenFirstWhateverArrivedFirst(t *testing.T) {
	ab := []crdt.Move{move(1, 'b', id('c')), move(3, 'a', id('b')), move(5, 'b', id('a'))}
	cd := []crdt.Move{move(2, 'd', id('a')), move(4, 'c', id('d')), move(6, 'd', id('c'))}
	for _, moves := range [][]crdt.Move{append(ab, cd...), append(cd, ab...)} {
		r := replicaWith(t, 0)
		wantUndos(t, apply(t, r, moves...), undo('d', 6), undo('b', 5, 1))
		wantTree(t, r, "conflict(b(a(d(c))))")
	}
}

func TestIDBreaksATieWithinACycle(t *testing.T) {
	r := replicaWith(t, 0, move(1, 'a', crdt.Root), move(1, 'b', crdt.Root), move(2, 'b', id('a')))
	wantUndos(t, apply(t, r, move(2, 'a', id('b'))), undo('b', 2))
}

func TestRecheckFindsACycleInRestoredState(t *testing.T) {
	d := newDiskTree(t, 0)
	d.saved[id('a')] = savedNode{moves: []crdt.Move{move(3, 'a', id('b'))}}
	d.saved[id('b')] = savedNode{moves: []crdt.Move{move(4, 'b', id('a')), move(2, 'b', crdt.Root)}}
	if d.Within(id('a'), crdt.Root) || !d.Within(id('a'), id('b')) || !d.Within(id('b'), id('a')) {
		t.Fatal("the nodes of a cycle are within each other and within nothing else")
	}
	wantUndos(t, d.Settle())
	for _, suspect := range []crdt.NodeID{{}, crdt.Root, id('u'), id('a')} {
		d.Recheck(suspect)
	}
	d.evictAll()
	wantUndos(t, d.Settle(), undo('b', 4))
}

func numbered(i uint64) crdt.NodeID { return crdt.NodeID{Time: i, Origin: 7} }

func TestSettleLoadsNoForgottenLeaf(t *testing.T) {
	d := newDiskTree(t, 0)
	merge(t, d.Tree, move(1, 'a', crdt.Root), move(2, 'b', id('a')))
	for i := range uint64(1000) {
		merge(t, d.Tree, crdt.Move{Stamp: at(3), Node: numbered(i), Parent: id('b')})
		if i%100 == 99 {
			d.evictAll()
		}
	}
	wantUndos(t, d.Settle())
	if len(d.loaded) != 2 {
		t.Fatalf("Settle loaded %d nodes, want only the 2 parents", len(d.loaded))
	}
}

// A climb from each node to the top would take 2*10^10 steps here.
func TestSettleOneLongCycle(t *testing.T) {
	const nodes = 200_000
	tree := crdt.New(crdt.Config{})
	for i := range uint64(nodes) {
		merge(t, tree, crdt.Move{Stamp: at(i + 1), Node: numbered(i), Parent: numbered((i + 1) % nodes)})
	}
	wantUndos(t, tree.Settle(), crdt.Undo{Node: numbered(nodes - 1), Moves: []crdt.Stamp{at(nodes)}})
	if !tree.Within(numbered(0), crdt.Conflict) {
		t.Fatal("the chain does not hang from the conflict node")
	}
}

func TestApplyDoesNotAllocate(t *testing.T) {
	tree := crdt.New(crdt.Config{})
	var time uint64
	compensations := 0
	cross := func() {
		time += 3
		merge(t, tree, move(time, 'b', crdt.Root), move(time+1, 'a', id('b')), move(time+2, 'b', id('a')))
		tree.SettleFunc(func(u crdt.Undo) { compensations += len(u.Moves) })
		tree.MergeUndo(crdt.Undo{Node: id('b'), Moves: []crdt.Stamp{at(time + 2)}})
	}
	for range 10 {
		cross()
	}
	if allocations := testing.AllocsPerRun(100, cross); allocations != 0 || compensations != 111 {
		t.Fatalf("%v allocations a round and %d compensations, want 0 and 111", allocations, compensations)
	}
}
