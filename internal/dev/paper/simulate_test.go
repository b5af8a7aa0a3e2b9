package paper

import (
	"testing"
	"time"

	"github.com/movefs/movefs/crdt"
)

func TestNetworkDelays(t *testing.T) {
	for _, syncEvery := range []time.Duration{0, time.Second} {
		n := network{syncEvery: syncEvery}
		for region := range Region(Regions) {
			n.broadcast(0, region, operation{})
			n.broadcast(0, region, operation{})
		}
		for _, delay := range []time.Duration{41, 41, 79, 79, 111, 111} {
			from, to, at := n.next()
			if want := syncEvery + delay*time.Millisecond; at != want || len(n.take(from, to)) != 2 {
				t.Fatalf("%v to %v delivers at %v, want two messages at %v", from, to, at, want)
			}
		}
		if _, _, at := n.next(); at != never {
			t.Fatalf("a message is left for %v", at)
		}
	}
}

// Times are only worth reporting if the replay does the simulation's work.
func TestReplayEndsInTheSimulatedTree(t *testing.T) {
	w := workload{seed: 1, nodes: 30, moves: 400, rate: 500}
	for _, newTree := range []func() algorithm{
		func() algorithm { return newUndoMarks(2) },
		func() algorithm { return newUndoRedo(0) },
	} {
		s, err := simulate(w, newTree)
		if err != nil {
			t.Fatal(err)
		}
		for region := range Region(Regions) {
			steps := s.sites[region].steps
			watch := newStopwatch(record(steps, 200, newTree))
			tree := watch.warmTree()
			for i := range watch.total {
				replay(tree, watch.segment(i))
			}
			replay(tree, steps[len(watch.warmUp)+len(watch.measured):])
			for _, id := range s.ids {
				if got, want := tree.parent(id), s.sites[region].tree.parent(id); got != want {
					t.Fatalf("%T in %v: node %v is under %v, want %v", tree, region, id, got, want)
				}
			}
		}
	}
}

// mute tells nobody of its compensations.
type mute struct{ undoMarks }

func (m mute) settle(func(crdt.Undo)) { m.tree.Settle() }

func TestDivergenceIsAnError(t *testing.T) {
	w := workload{seed: 1, nodes: 30, moves: 400, rate: 500}
	if _, err := simulate(w, func() algorithm { return mute{newUndoMarks(1)} }); err == nil {
		t.Fatal("replicas that share no compensation passed as converged")
	}
}
