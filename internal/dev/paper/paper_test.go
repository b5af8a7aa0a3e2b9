package paper

import (
	"math"
	"reflect"
	"testing"
	"time"
)

func smallPlan() Plan {
	return Plan{
		Seed: 1, Moves: 400,
		Rates: []int{250, 1000}, TimedNodes: 20, WarmUp: 300, Passes: 2,
		Sizes: []int{30, 1000}, CountedRate: 500, Runs: 2,
		PreviousParents: []int{1, 8}, CrowdedNodes: 30, Apart: 100 * time.Millisecond, ShallowDepth: 4,
	}
}

func run(t *testing.T, p Plan) Results {
	t.Helper()
	results, err := Run(p)
	if err != nil {
		t.Fatal(err)
	}
	return results
}

func TestRun(t *testing.T) {
	results := run(t, smallPlan())

	slow, fast := results.ApplyTimes[0], results.ApplyTimes[1]
	for _, row := range results.ApplyTimes {
		// Over the six routes, a move finds on average a tenth of a second's
		// worth of later moves applied, whatever the rate.
		if seconds := row.UndoRedo.Redone / float64(row.Rate); math.Abs(seconds-0.1) > 0.01 {
			t.Errorf("at %d a second the baseline redoes %.1f moves, want a tenth of the rate", row.Rate, row.UndoRedo.Redone)
		}
		if row.Movefs.Redone != 0 || row.Speedup != row.UndoRedo.RemoteNanos/row.Movefs.RemoteNanos {
			t.Errorf("inconsistent row %+v", row)
		}
	}
	if math.Abs(results.MeanSpeedup-(slow.Speedup+fast.Speedup)/2) > 1e-9 {
		t.Errorf("the mean of %v and %v is given as %v", slow.Speedup, fast.Speedup, results.MeanSpeedup)
	}

	if small, large := results.Compensations[0], results.Compensations[1]; small.Mean <= 2*large.Mean {
		t.Errorf("a small tree should need far more compensations than a large one: %+v, %+v", small, large)
	}

	short, long := results.Depths[0], results.Depths[1]
	if short.Connected.ToConflictNode <= long.Connected.ToConflictNode ||
		short.Shallow.ToConflictNode <= long.Shallow.ToConflictNode || short.FullNodeBytes >= long.FullNodeBytes {
		t.Errorf("more previous parents should trade memory for fewer nodes in the conflict node: %+v, %+v", short, long)
	}
}

func TestCountsDependOnTheSeedAlone(t *testing.T) {
	plan := smallPlan()
	plan.Rates, plan.PreviousParents = nil, nil
	first := run(t, plan)
	if again := run(t, plan); !reflect.DeepEqual(first, again) {
		t.Errorf("one plan gave %+v, then %+v", first, again)
	}
	if plan.Seed += 10; reflect.DeepEqual(first, run(t, plan)) {
		t.Error("another seed gave the same counts")
	}
}

func TestCostSplitsTheTotal(t *testing.T) {
	total := spent{total: 1000, local: 200, localMoves: 2, remoteMoves: 4, allocations: 3, redone: 40}
	if got, want := total.cost(), (Cost{LocalNanos: 100, RemoteNanos: 200, Allocations: 0.5, Redone: 10}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestPlansAreChecked(t *testing.T) {
	if err := FullPlan().check(); err != nil {
		t.Error(err)
	}
	zeroRate := smallPlan()
	zeroRate.Rates = []int{0}
	for _, plan := range []Plan{{}, zeroRate} {
		if _, err := Run(plan); err == nil {
			t.Errorf("%+v was accepted", plan)
		}
	}
}
