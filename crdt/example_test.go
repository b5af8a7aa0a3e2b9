package crdt_test

import (
	"fmt"
	"log"

	"github.com/movefs/movefs/crdt"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func path(r *crdt.Replica, id crdt.NodeID) string {
	switch id {
	case crdt.Root:
		return ""
	case crdt.Trash:
		return "trash:"
	case crdt.Conflict:
		return "conflict:"
	}
	parent, _ := r.Parent(id)
	return path(r, parent) + "/" + r.Name(id)
}

// Two replicas move two directories into each other. The later move is undone.
func Example() {
	laptop := crdt.NewReplica(crdt.NewLamportClock(1), 0)
	desktop := crdt.NewReplica(crdt.NewLamportClock(2), 0)
	a := must(laptop.Insert(crdt.Root, "a"))
	b := must(laptop.Insert(crdt.Root, "b"))
	must(desktop.Apply(crdt.Batch{Moves: []crdt.Move{a, b}}))

	aIntoB := must(laptop.Move(a.Node, b.Node, "a"))
	bIntoA := must(desktop.Move(b.Node, a.Node, "b"))

	// Each finds the cycle. Compensations are sent on like any operation.
	undos := must(laptop.Apply(crdt.Batch{Moves: []crdt.Move{bIntoA}}))
	fmt.Println("undone:", laptop.Name(undos[0].Node))
	undos = must(desktop.Apply(crdt.Batch{Moves: []crdt.Move{aIntoB}}))
	must(laptop.Apply(crdt.Batch{Undos: undos}))

	fmt.Println(path(laptop, a.Node), path(desktop, a.Node))
	// Output:
	// undone: b
	// /b/a /b/a
}

// A node with no safe previous parent goes to the conflict node.
func Example_conflictNode() {
	laptop := crdt.NewReplica(crdt.NewLamportClock(1), 0)
	desktop := crdt.NewReplica(crdt.NewLamportClock(2), 0)
	a := must(laptop.Insert(crdt.Root, "a"))
	b := must(laptop.Insert(crdt.Trash, "b"))
	must(desktop.Apply(crdt.Batch{Moves: []crdt.Move{a, b}}))

	aIntoB := must(laptop.Move(a.Node, b.Node, "a"))
	must(desktop.Move(b.Node, a.Node, "b"))
	must(desktop.Apply(crdt.Batch{Moves: []crdt.Move{aIntoB}}))

	fmt.Println(path(desktop, a.Node))
	// Output: conflict:/b/a
}

func ExampleReplica() {
	r := crdt.NewReplica(crdt.NewLamportClock(1), 0)
	docs := must(r.Insert(crdt.Root, "docs")).Node
	plan := must(r.Insert(docs, "plan")).Node

	_, err := r.Move(docs, plan, "docs")
	fmt.Println(err)

	must(r.Delete(docs))
	fmt.Println(path(r, plan))

	must(r.Move(docs, crdt.Root, "restored"))
	fmt.Println(path(r, plan))
	// Output:
	// cannot move a node into its own subtree
	// trash:/docs/plan
	// /restored/plan
}

// The caller keeps the nodes in its own storage and loads them on demand.
func ExampleTree_ownNodes() {
	type record struct {
		moves []crdt.Move
		marks []crdt.Stamp
	}
	disk := map[crdt.NodeID]record{}
	cache := map[crdt.NodeID]*crdt.Node{}
	var tree *crdt.Tree
	tree = crdt.New(crdt.Config{Nodes: func(id crdt.NodeID) *crdt.Node {
		if cache[id] == nil {
			cache[id] = crdt.NewNode(id)
			tree.Restore(cache[id], disk[id].moves, disk[id].marks)
		}
		return cache[id]
	}})

	clock := crdt.NewLamportClock(1)
	a, b := crdt.NodeID(clock.Next()), crdt.NodeID(clock.Next())
	for _, m := range []crdt.Move{
		{Stamp: crdt.Stamp(a), Node: a, Parent: crdt.Root},
		{Stamp: crdt.Stamp(b), Node: b, Parent: a},
		{Stamp: clock.Next(), Node: a, Parent: b},
	} {
		if err := tree.Merge(m); err != nil {
			log.Fatal(err)
		}
		// Save and drop the nodes, even in the middle of a batch.
		for id, n := range cache {
			disk[id] = record{n.Moves(), n.Marks()}
		}
		clear(cache)
		tree.Forget()
	}
	fmt.Println(tree.Settle(), tree.Within(b, crdt.Root))
	// Output: [{1-1 [3-1]}] true
}

// A hybrid clock stays ahead of all it has seen. In a program, now is
// time.Now().UnixNano().
func ExampleNewHybridClock() {
	clock := crdt.NewHybridClock(1, func() int64 { return 1000 })
	fmt.Println(clock.Next().Time)
	clock.Observe(crdt.Stamp{Time: 5000, Origin: 2})
	fmt.Println(clock.Next().Time)
	// Output:
	// 1000
	// 5001
}
