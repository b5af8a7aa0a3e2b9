package main

import (
	"strconv"

	"github.com/movefs/movefs/internal/dev/paper"
)

func (b *bench) paper() {
	results := must(paper.Run(paper.FullPlan()))
	b.applyTimes(results)

	row := b.report.table("compensations", "Nodes", paper.USEast.String(), paper.WestEurope.String(), paper.SoutheastAsia.String(), "Mean")
	var sizes []string
	made := series{name: "movefs"}
	for _, c := range results.Compensations {
		row(count(c.Nodes), figure(c.ByRegion[0]), figure(c.ByRegion[1]), figure(c.ByRegion[2]), figure(c.Mean))
		sizes, made.values = append(sizes, count(c.Nodes)+" nodes"), append(made.values, c.Mean)
	}
	b.report.plot("compensations", "Compensations per replica", false, sizes, made)

	row = b.report.table("previous-parents", "m", "Connected", "Apart", "Apart, shallow tree", "Node never moved", "Node with m+1 moves")
	ended := func(o paper.Outcome) string { return figure(o.ToConflictNode) + " of " + figure(o.Compensations) }
	for _, d := range results.Depths {
		row(strconv.Itoa(d.PreviousParents), ended(d.Connected), ended(d.Apart), ended(d.Shallow), size(int64(d.NewNodeBytes)), size(int64(d.FullNodeBytes)))
	}
}

func (b *bench) applyTimes(results paper.Results) {
	row := b.report.table("apply", "Moves a second", "Local", "Remote", "Allocations", "Undo-redo, local", "Undo-redo, remote", "Moves redone", "Remote speed-up")
	micros := func(nanos float64) string { return figure(nanos/1e3) + " µs" }
	var rates []string
	ours, theirs := series{name: "movefs"}, series{name: "undo-redo"}
	for _, t := range results.ApplyTimes {
		row(count(t.Rate), micros(t.Movefs.LocalNanos), micros(t.Movefs.RemoteNanos), figure(t.Movefs.Allocations),
			micros(t.UndoRedo.LocalNanos), micros(t.UndoRedo.RemoteNanos), figure(t.UndoRedo.Redone), times(t.Speedup))
		rates = append(rates, count(t.Rate)+" a second")
		ours.values, theirs.values = append(ours.values, t.Movefs.RemoteNanos/1e3), append(theirs.values, t.UndoRedo.RemoteNanos/1e3)
	}
	row("Mean", "", "", "", "", "", "", times(results.MeanSpeedup))
	b.report.plot("apply", "Time to apply a remote move, µs (logarithmic)", true, rates, ours, theirs)
}
