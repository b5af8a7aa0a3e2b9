package paper

import (
	"runtime"

	"github.com/movefs/movefs/crdt"
)

// paperPreviousParents is the paper's m.
const paperPreviousParents = 5

// contender is one algorithm at one rate: a stopwatch for each replica.
type contender []*stopwatch

func (p Plan) applyTimes() ([]ApplyTime, error) {
	var contenders []contender // for each rate: movefs, then undo-redo
	for _, rate := range p.Rates {
		w := workload{seed: p.Seed, nodes: p.TimedNodes, moves: p.WarmUp + p.Moves, rate: rate}
		for _, newTree := range []func() algorithm{
			func() algorithm { return newUndoMarks(paperPreviousParents) },
			func() algorithm { return newUndoRedo(w.nodes + Regions*w.moves) },
		} {
			c, err := newContender(w, p.WarmUp, newTree)
			if err != nil {
				return nil, err
			}
			contenders = append(contenders, c)
		}
	}
	// They take turns, so that a slow spell of the machine spoils one pass of
	// each and not all passes of one.
	for range p.Passes {
		for _, c := range contenders {
			c.pass()
		}
	}
	var rows []ApplyTime
	for i, rate := range p.Rates {
		row := ApplyTime{Rate: rate, Movefs: contenders[2*i].cost(), UndoRedo: contenders[2*i+1].cost()}
		row.Speedup = row.UndoRedo.RemoteNanos / row.Movefs.RemoteNanos
		rows = append(rows, row)
	}
	return rows, nil
}

func newContender(w workload, warmUp int, newTree func() algorithm) (contender, error) {
	s, err := simulate(w, newTree)
	if err != nil {
		return nil, err
	}
	var c contender
	for i := range s.sites {
		c = append(c, newStopwatch(record(s.sites[i].steps, warmUp, newTree)))
	}
	return c, nil
}

func (c contender) pass() {
	for _, w := range c {
		w.timeTotal()
		w.timeLocal()
	}
}

func (c contender) cost() Cost {
	var total spent
	for _, w := range c {
		w.addTo(&total)
	}
	return total.cost()
}

func (p Plan) compensations() ([]Compensations, error) {
	var rows []Compensations
	for _, nodes := range p.Sizes {
		outcomes, err := p.count(workload{nodes: nodes}, paperPreviousParents)
		if err != nil {
			return nil, err
		}
		row := Compensations{Nodes: nodes, Mean: mean(outcomes).Compensations}
		for region, outcome := range outcomes {
			row.ByRegion[region] = outcome.Compensations
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func (p Plan) depths() ([]Depth, error) {
	var rows []Depth
	for _, m := range p.PreviousParents {
		row := Depth{PreviousParents: m, NewNodeBytes: nodeBytes(m, 1), FullNodeBytes: nodeBytes(m, m+1)}
		for outcome, w := range map[*Outcome]workload{
			&row.Connected: {nodes: p.CrowdedNodes},
			&row.Apart:     {nodes: p.CrowdedNodes, syncEvery: p.Apart},
			&row.Shallow:   {nodes: p.CrowdedNodes, syncEvery: p.Apart, maxDepth: p.ShallowDepth},
		} {
			outcomes, err := p.count(w, m)
			if err != nil {
				return nil, err
			}
			*outcome = mean(outcomes)
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// count returns each region's mean over the plan's runs.
func (p Plan) count(w workload, previousParents int) (outcomes [Regions]Outcome, err error) {
	for run := range uint64(p.Runs) {
		w.seed, w.moves, w.rate = p.Seed+run, p.Moves, p.CountedRate
		s, err := simulate(w, func() algorithm { return newUndoMarks(previousParents) })
		if err != nil {
			return outcomes, err
		}
		for i := range outcomes {
			outcomes[i].Compensations += float64(s.sites[i].compensations) / float64(p.Runs)
			outcomes[i].ToConflictNode += float64(s.sites[i].strandings) / float64(p.Runs)
		}
	}
	return outcomes, nil
}

func mean(outcomes [Regions]Outcome) (m Outcome) {
	for _, o := range outcomes {
		m.Compensations += o.Compensations / Regions
		m.ToConflictNode += o.ToConflictNode / Regions
	}
	return m
}

// nodeBytes measures the heap that a node takes after some moves, with its
// share of the tree's map.
func nodeBytes(previousParents, moves int) float64 {
	const nodes = 10_000
	before := liveHeap()
	tree := crdt.New(crdt.Config{PreviousParents: previousParents})
	for i := range uint64(nodes * moves) {
		id := crdt.NodeID{Time: i%nodes + 1, Origin: setupOrigin}
		// Valid by construction.
		_ = tree.MergeLocal(crdt.Move{Stamp: crdt.Stamp{Time: i + 1, Origin: setupOrigin}, Node: id, Parent: crdt.Root})
	}
	after := liveHeap()
	runtime.KeepAlive(tree)
	return (after - before) / nodes
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
