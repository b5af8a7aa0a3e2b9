package crdt_test

import (
	"testing"

	"github.com/movefs/movefs/crdt"
)

// The paper's first example: one client moves a into b at time 6, another
// moves b into a at time 7.
func TestPaperCrossedMoves(t *testing.T) {
	start := []crdt.Move{move(1, 'a', crdt.Root), move(2, 'b', crdt.Root)}
	first, second := move(6, 'a', id('b')), move(7, 'b', id('a'))
	c1 := replicaWith(t, 0, append(start, first)...)
	c2 := replicaWith(t, 0, append(start, second)...)
	wantTree(t, c1, "root(b(a))")
	wantTree(t, c2, "root(a(b))")

	// The loser is the incoming move on one side and the standing one on the other.
	wantUndos(t, apply(t, c1, second), undo('b', 7))
	wantUndos(t, apply(t, c2, first), undo('b', 7))
	for _, client := range []*crdt.Replica{c1, c2} {
		wantTree(t, client, "root(b(a))")
		wantUndos(t, applyBatch(t, client, crdt.Batch{Undos: []crdt.Undo{undo('b', 7)}}))
		wantTree(t, client, "root(b(a))")
	}
}

// The paper's second example: a is to move under its descendant x. y has the
// latest move between them, and of its previous parents n and z are below a,
// while c is safe. With too short a memory for c, y goes to the conflict node.
func TestPaperPreviousParents(t *testing.T) {
	start := []crdt.Move{
		move(1, 'a', crdt.Root), move(2, 'c', crdt.Root), move(3, 'n', id('a')), move(4, 'z', id('a')),
		move(5, 'y', id('c')), move(6, 'x', id('y')),
		move(7, 'y', id('z')), move(8, 'y', id('n')), move(10, 'y', id('a')),
	}
	for previousParents, want := range map[int]string{
		5: "root(c(y(x(a(n z)))))",
		3: "root(c(y(x(a(n z)))))",
		2: "root(c) conflict(y(x(a(n z))))",
	} {
		r := replicaWith(t, previousParents, start...)
		wantTree(t, r, "root(a(n y(x) z) c)")
		wantUndos(t, apply(t, r, move(9, 'a', id('x'))), undo('y', 10, 8, 7))
		wantTree(t, r, want)
	}
}
