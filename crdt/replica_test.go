package crdt_test

import (
	"errors"
	"math"
	"testing"

	"github.com/movefs/movefs/crdt"
)

func TestInvalidMoveRefusesItsWholeBatch(t *testing.T) {
	for name, bad := range map[string]crdt.Move{
		"zero stamp":    {Node: id('a'), Parent: crdt.Root},
		"zero node":     {Stamp: at(1), Parent: crdt.Root},
		"zero parent":   {Stamp: at(1), Node: id('a')},
		"root":          {Stamp: at(1), Node: crdt.Root, Parent: id('a')},
		"trash":         {Stamp: at(1), Node: crdt.Trash, Parent: crdt.Root},
		"conflict node": {Stamp: at(1), Node: crdt.Conflict, Parent: crdt.Root},
		"own parent":    {Stamp: at(1), Node: id('a'), Parent: id('a')},
	} {
		d, r := newDiskTree(t, 0), replicaWith(t, 0)
		_, batchErr := r.Apply(crdt.Batch{Moves: []crdt.Move{move(1, 'b', crdt.Root), bad}})
		for _, err := range []error{d.Merge(bad), batchErr} {
			if !errors.Is(err, crdt.ErrInvalidMove) {
				t.Errorf("%s: got %v, want ErrInvalidMove", name, err)
			}
		}
		if d.MergeLocal(bad) == nil || len(d.loaded) > 0 {
			t.Errorf("%s: the move reached the tree", name)
		}
		wantTree(t, r, "")
	}
}

func TestMarksOnFixedNodesAreIgnored(t *testing.T) {
	d := newDiskTree(t, 0)
	merge(t, d.Tree, move(1, 'a', crdt.Root))
	for _, node := range []crdt.NodeID{{}, crdt.Root, crdt.Trash, crdt.Conflict} {
		d.MergeUndo(crdt.Undo{Node: node, Moves: []crdt.Stamp{at(1)}})
	}
	if wantUndos(t, d.Settle()); !d.Within(id('a'), crdt.Root) {
		t.Fatal("a left the root")
	}
}

func TestRefusedLocalMoveChangesNothing(t *testing.T) {
	r := replicaWith(t, 0, move(1, 'a', crdt.Root), move(2, 'b', id('a')), move(math.MaxUint64, 'c', crdt.Root))
	for _, c := range []struct {
		node, parent crdt.NodeID
		want         error
	}{
		{id('a'), id('a'), crdt.ErrCycle},
		{id('a'), id('b'), crdt.ErrCycle},
		{id('a'), id('u'), crdt.ErrUnknownNode},
		{id('u'), id('a'), crdt.ErrUnknownNode},
		{crdt.Root, id('a'), crdt.ErrInvalidMove},
		{id('c'), id('a'), crdt.ErrInvalidMove}, // no stamp can beat its last one
	} {
		if _, err := r.Move(c.node, c.parent, "moved"); !errors.Is(err, c.want) {
			t.Errorf("moving %v to %v: got %v, want %v", c.node, c.parent, err, c.want)
		}
		wantTree(t, r, "root(a(b) c)")
	}
}

func TestChildWaitsInTheConflictNodeForItsParent(t *testing.T) {
	r := replicaWith(t, 0, move(2, 'b', id('a')))
	wantTree(t, r, "conflict((b))")
	if parent, known := r.Parent(id('a')); !known || parent != crdt.Conflict {
		t.Fatalf("the missing parent is under %v, want the conflict node", parent)
	}
	apply(t, r, move(1, 'a', crdt.Root))
	wantTree(t, r, "root(a(b))")
	for _, orphan := range []crdt.NodeID{crdt.Root, id('u')} {
		if _, known := r.Parent(orphan); known {
			t.Errorf("%v has a parent", orphan)
		}
	}
}

func TestWithinANodeThatHasNotArrived(t *testing.T) {
	tree := crdt.New(crdt.Config{})
	merge(t, tree, move(2, 'b', id('a')))
	if !tree.Within(id('b'), id('a')) || tree.Within(id('b'), id('u')) || !tree.Within(id('u'), crdt.Conflict) {
		t.Fatal("want b within a, not within u, and u in the conflict node")
	}
}
