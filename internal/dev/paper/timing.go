package paper

import (
	"runtime"
	"slices"
	"time"

	"github.com/movefs/movefs/crdt"
)

// Reading the clock costs a good part of one apply, so applies are not timed
// as the simulation runs. Each replica's inputs are recorded, then replayed on
// fresh trees in two kinds of pass:
//
//   - one reads the clock around each segment of steps, which gives the total;
//   - one reads it around each local move, and around nothing just before it,
//     and the difference gives the local share.
//
// The rest is the remote share. Every pass does the same work, so each segment
// counts with its fastest pass, which leaves out other processes' turns on the
// CPU. Both algorithms are timed by this same code. A segment is short enough
// for the baseline's to fit between two such turns; its clock read stays in the
// total and adds a few nanoseconds to a remote move.
const segmentSteps = 16

// recording is what one replica was given, split where measuring starts.
type recording struct {
	newTree          func() algorithm
	warmUp, measured []step
}

// record cuts steps after warmUp local moves, and drops what follows the last
// local move, when the traffic is dying down.
func record(steps []step, warmUp int, newTree func() algorithm) recording {
	var locals []int
	for i := range steps {
		if steps[i].local {
			locals = append(locals, i)
		}
	}
	start, end := locals[warmUp], locals[len(locals)-1]+1
	// In stamp order the warm-up reaches the same state with nothing to redo.
	if _, baseline := newTree().(*undoRedo); baseline {
		slices.SortFunc(steps[:start], func(a, b step) int { return a.move.Stamp.Compare(b.move.Stamp) })
		for i := range steps[:start] {
			steps[i].local = false // seen in this order, it may have to be skipped
		}
	}
	return recording{newTree: newTree, warmUp: steps[:start], measured: steps[start:end]}
}

// spent adds up the cost of recordings.
type spent struct {
	total, local            time.Duration
	localMoves, remoteMoves int
	allocations             uint64
	redone                  int
}

func (s *spent) cost() Cost {
	perRemoteMove := func(amount float64) float64 { return amount / float64(max(s.remoteMoves, 1)) }
	return Cost{
		LocalNanos:  float64(s.local) / float64(s.localMoves),
		RemoteNanos: perRemoteMove(float64(s.total - s.local)),
		Allocations: float64(s.allocations) / float64(s.localMoves+s.remoteMoves),
		Redone:      perRemoteMove(float64(s.redone)),
	}
}

// stopwatch keeps the best figures of one recording's passes.
type stopwatch struct {
	recording
	buffer              [segmentSteps]step
	total, local, empty fastest
	allocations         []uint64 // of each pass
	redone              int
}

// fastest holds the shortest time of each segment.
type fastest []time.Duration

func (f fastest) note(segment int, d time.Duration) { f[segment] = min(f[segment], d) }

func (f fastest) sum() (total time.Duration) {
	for _, d := range f {
		total += d
	}
	return total
}

func newStopwatch(r recording) *stopwatch {
	unset := slices.Repeat(fastest{never}, (len(r.measured)+segmentSteps-1)/segmentSteps)
	return &stopwatch{recording: r, total: unset, local: slices.Clone(unset), empty: slices.Clone(unset)}
}

// segment returns a copy, so that the steps are in the CPU's cache, as an
// operation that was just decoded would be.
func (w *stopwatch) segment(i int) []step {
	return w.buffer[:copy(w.buffer[:], w.measured[i*segmentSteps:])]
}

func (w *stopwatch) warmTree() algorithm {
	tree := w.newTree()
	runtime.GC() // so that no collection is under way while the clock runs
	replay(tree, w.warmUp)
	return tree
}

func (w *stopwatch) timeTotal() {
	tree := w.warmTree()
	redone := redoneBy(tree)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start := time.Now()
	for i := range w.total {
		steps := w.segment(i)
		began := time.Since(start)
		replay(tree, steps)
		w.total.note(i, time.Since(start)-began)
	}
	runtime.ReadMemStats(&after)
	w.allocations = append(w.allocations, after.Mallocs-before.Mallocs)
	w.redone = redoneBy(tree) - redone
}

func (w *stopwatch) timeLocal() {
	tree := w.warmTree()
	start := time.Now()
	for i := range w.local {
		var local, empty time.Duration
		steps := w.segment(i)
		for j := range steps {
			if !steps[j].local {
				replay(tree, steps[j:j+1])
				continue
			}
			first, second := time.Since(start), time.Since(start)
			replay(tree, steps[j:j+1])
			local += time.Since(start) - second
			empty += second - first
		}
		w.local.note(i, local)
		w.empty.note(i, empty)
	}
}

func (w *stopwatch) addTo(s *spent) {
	s.total += w.total.sum()
	s.local += w.local.sum() - w.empty.sum()
	s.allocations += slices.Min(w.allocations) // the count includes other goroutines
	s.redone += w.redone
	for i := range w.measured {
		switch {
		case w.measured[i].local:
			s.localMoves++
		case w.measured[i].undo == nil:
			s.remoteMoves++
		}
	}
}

func redoneBy(tree algorithm) int {
	if baseline, ok := tree.(*undoRedo); ok {
		return baseline.redone
	}
	return 0
}

// replay repeats steps that the simulation applied without an error.
func replay(tree algorithm, steps []step) {
	for i := range steps {
		s := &steps[i]
		if s.local {
			_ = tree.local(&s.move)
			continue
		}
		_ = tree.remote(&s.operation)
		if s.endsBatch {
			tree.settle(func(crdt.Undo) {}) // the recording has their consequences
		}
	}
}
