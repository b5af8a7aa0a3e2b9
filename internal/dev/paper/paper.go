// Package paper repeats the evaluation in Anjana, Chandrassery and Peri, "An
// Efficient Approach to Move Elements in a Distributed Geo-Replicated Tree",
// on package crdt, with Kleppmann's undo-redo algorithm as the baseline.
//
// Three replicas with Lamport clocks, 41, 79 and 111 ms apart in virtual time,
// each make uniformly random moves at a steady rate. Counts depend only on the
// [Plan]. Times are real, and cover the tree alone: no clock, encoding or I/O.
package paper

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// Plan sizes the experiments. Rates are moves a second by each replica. An
// experiment whose list is empty is left out.
type Plan struct {
	Seed  uint64
	Moves int // by each replica in one run

	Rates      []int // the apply times are measured at each of these,
	TimedNodes int   // on a tree of this size,
	WarmUp     int   // after this many more moves by each replica,
	Passes     int   // as the best of this many replays

	Sizes       []int // compensations are counted on trees of these sizes,
	CountedRate int   // at this rate,
	Runs        int   // as the mean of this many runs

	PreviousParents []int         // each m is tried at CountedRate, for Runs runs,
	CrowdedNodes    int           // on a tree of this size,
	Apart           time.Duration // connected, and meeting only this often,
	ShallowDepth    int           // and then also with moves to at most this depth
}

// FullPlan returns the paper's sizes. It takes about a minute of one core.
func FullPlan() Plan {
	return Plan{
		Seed: 1, Moves: 5000,
		Rates: []int{250, 1000, 2000, 5000}, TimedNodes: 500, WarmUp: 5000, Passes: 5,
		Sizes: []int{200, 500, 1000, 2000}, CountedRate: 500, Runs: 10,
		PreviousParents: []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, CrowdedNodes: 200, Apart: time.Second, ShallowDepth: 4,
	}
}

// Results holds one row for each entry of the plan's lists.
type Results struct {
	ApplyTimes    []ApplyTime
	MeanSpeedup   float64 // of the rows of ApplyTimes
	Compensations []Compensations
	Depths        []Depth
}

// ApplyTime compares the algorithms at one rate.
type ApplyTime struct {
	Rate     int
	Movefs   Cost
	UndoRedo Cost
	Speedup  float64 // for a remote move
}

// Cost is the mean for one move, over all three replicas.
type Cost struct {
	LocalNanos  float64
	RemoteNanos float64 // includes making compensations and merging those of others
	Allocations float64
	Redone      float64 // moves undone and redone for a remote move
}

// Compensations is how many the replicas made in one run on a tree of one size.
type Compensations struct {
	Nodes    int
	ByRegion [Regions]float64
	Mean     float64
}

// Depth shows what one value of m costs and prevents.
type Depth struct {
	PreviousParents int
	Connected       Outcome // each move is sent at once
	Apart           Outcome // moves are exchanged in a batch every Plan.Apart
	Shallow         Outcome // as Apart, in a tree as shallow as a real folder
	NewNodeBytes    float64 // heap for a node that was never moved
	FullNodeBytes   float64 // heap for a node with m+1 moves, names not counted
}

// Outcome is the mean for one replica in one run.
type Outcome struct {
	Compensations  float64
	ToConflictNode float64 // times that a node came to be in the conflict node
}

// Run carries out the plan. It fails if the replicas of any run do not end
// with one valid tree. Nothing else in the process should be busy meanwhile.
func Run(p Plan) (Results, error) {
	if err := p.check(); err != nil {
		return Results{}, err
	}
	var r Results
	var err error
	if r.ApplyTimes, err = p.applyTimes(); err != nil {
		return Results{}, fmt.Errorf("apply times: %w", err)
	}
	for _, row := range r.ApplyTimes {
		r.MeanSpeedup += row.Speedup / float64(len(r.ApplyTimes))
	}
	if r.Compensations, err = p.compensations(); err != nil {
		return Results{}, fmt.Errorf("compensations: %w", err)
	}
	if r.Depths, err = p.depths(); err != nil {
		return Results{}, fmt.Errorf("previous parents: %w", err)
	}
	return r, nil
}

func (p Plan) check() error {
	rates := append([]int{p.CountedRate}, p.Rates...)
	counts := slices.Concat([]int{p.Moves, p.TimedNodes, p.Passes, p.Runs, p.CrowdedNodes, p.ShallowDepth}, rates, p.Sizes, p.PreviousParents)
	if slices.Min(counts) < 1 || p.WarmUp < 0 || p.Apart < 0 || slices.Max(rates) > int(time.Second) {
		return errors.New("the plan needs positive counts and at most one move a nanosecond: start from FullPlan")
	}
	return nil
}
