package crdt_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/movefs/movefs/crdt"
)

// opSet has a bit for each operation of one scenario.
type opSet uint64

// world is what each replica holds. All that one holds and another lacks is in flight.
type world [3]opSet

// explorer visits every world that some order and batching of deliveries can
// reach, compensations included.
type explorer struct {
	t               *testing.T
	previousParents int
	start           []crdt.Move
	ops             []crdt.Batch // by bit
	bits            map[string]opSet
	routes          map[opSet][]opSet // one series of batches that led to this set
	trees           map[opSet]string
	results         map[[2]opSet]opSet // of delivering a batch to a set
	visited         map[world]bool
}

func newExplorer(t *testing.T, previousParents int, start []crdt.Move) *explorer {
	return &explorer{
		t: t, previousParents: previousParents, start: start,
		bits: map[string]opSet{}, routes: map[opSet][]opSet{}, trees: map[opSet]string{},
		results: map[[2]opSet]opSet{}, visited: map[world]bool{},
	}
}

func (e *explorer) bit(op crdt.Batch) opSet {
	key := fmt.Sprint(op)
	if e.bits[key] == 0 {
		e.bits[key] = 1 << len(e.ops)
		e.ops = append(e.ops, op)
	}
	return e.bits[key]
}

func (e *explorer) batch(set opSet) (b crdt.Batch) {
	for i, op := range e.ops {
		if set>>i&1 != 0 {
			b = join(b, op)
		}
	}
	return b
}

// deliver returns what a replica holds after it applies batch on top of held.
// That a set stands for a state is itself checked: every route to it must give
// the same tree.
func (e *explorer) deliver(held, batch opSet) opSet {
	if result, known := e.results[[2]opSet{held, batch}]; known {
		return result
	}
	r := replicaWith(e.t, e.previousParents, e.start...)
	for _, earlier := range e.routes[held] {
		applyBatch(e.t, r, e.batch(earlier))
	}
	result := held | batch
	for _, undo := range applyBatch(e.t, r, e.batch(batch)) {
		result |= e.bit(crdt.Batch{Undos: []crdt.Undo{undo}})
	}
	checkShape(e.t, r, []crdt.NodeID{id('a'), id('b'), id('c')})
	if tree, known := e.trees[result]; !known {
		e.trees[result], e.routes[result] = draw(r), append(slices.Clone(e.routes[held]), batch)
	} else if draw(r) != tree {
		e.t.Fatalf("from %v, %v gives %s in one order and %s in another", e.start, e.batch(result), tree, draw(r))
	}
	e.results[[2]opSet{held, batch}] = result
	return result
}

// explore ends only if repair ends, and then all replicas hold one set.
func (e *explorer) explore(w world) {
	slices.Sort(w[:]) // once their own moves are made, replicas are alike
	if e.visited[w] {
		return
	}
	e.visited[w] = true
	for i, held := range w {
		inFlight := (w[0] | w[1] | w[2]) &^ held
		for batch := inFlight; batch != 0; batch = (batch - 1) & inFlight {
			next := w
			next[i] = e.deliver(held, batch)
			e.explore(next)
		}
	}
}

// scenarios calls visit with each way to make one move at each of the next
// times, by the given authors, none of whom has heard from another.
func scenarios(start []crdt.Move, authors []int, made []crdt.Move, visit func([]crdt.Move)) {
	if len(made) == len(authors) {
		visit(made)
		return
	}
	seen := newModel(len(authors))
	seen.merge(crdt.Batch{Moves: start})
	for i := range made {
		if authors[i] == authors[len(made)] {
			seen.merge(crdt.Batch{Moves: made[i : i+1]})
		}
	}
	for _, letter := range []byte("abc") {
		for _, parent := range []crdt.NodeID{crdt.Root, crdt.Trash, id('a'), id('b'), id('c')} {
			if !seen.within(parent, id(letter)) && parent != seen.parent(id(letter)) {
				scenarios(start, authors, append(made, move(uint64(10+len(made)), letter, parent)), visit)
			}
		}
	}
}

func TestEveryDeliveryOrder(t *testing.T) {
	shapes := [][]crdt.Move{
		{move(1, 'a', crdt.Root), move(2, 'b', crdt.Root), move(3, 'c', crdt.Root)},
		{move(1, 'a', crdt.Root), move(2, 'b', id('a')), move(3, 'c', crdt.Root)},
		{move(1, 'a', crdt.Root), move(2, 'b', id('a')), move(3, 'c', id('a'))},
		{move(1, 'a', crdt.Root), move(2, 'b', id('a')), move(3, 'c', id('b'))},
	}
	for name, c := range map[string]struct {
		previousParents int
		authors         []int // of the moves, in stamp order
	}{
		"three authors":               {5, []int{0, 1, 2}},
		"two authors and an onlooker": {5, []int{0, 1, 0}},
		"one previous parent":         {1, []int{0, 0, 1}},
	} {
		t.Run(name, func(t *testing.T) {
			var worlds, compensations int
			for _, start := range shapes {
				scenarios(start, c.authors, nil, func(moves []crdt.Move) {
					e := newExplorer(t, c.previousParents, start)
					var w world
					for i, author := range c.authors {
						w[author] = e.deliver(w[author], e.bit(crdt.Batch{Moves: moves[i : i+1]}))
					}
					e.explore(w)
					worlds += len(e.visited)
					compensations += len(e.ops) - len(moves)
				})
			}
			if t.Logf("%d worlds, %d compensations", worlds, compensations); compensations == 0 {
				t.Error("no scenario made a cycle")
			}
		})
	}
}
