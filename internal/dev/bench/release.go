package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/movefs/movefs/internal/dev/movetest"
)

// timing is how long one piece of work took.
type timing struct {
	work string
	took time.Duration
}

// release runs the work of the other parts on this build and on the first release.
// The two take turns at going first, and are compared round by round, since the
// machine's own speed drifts by more than they differ.
func (b *bench) release() {
	const rounds = 5
	large := b.path("large")
	writeFrom(large, io.LimitReader(noise(1), gib))
	released, current := must(movetest.BuildReleased()), b.movefs
	defer func() { b.movefs = current }()
	results := map[string][][]timing{}
	for builds := []string{released, current}; len(results[current]) < rounds; slices.Reverse(builds) {
		for _, b.movefs = range builds {
			results[b.movefs] = append(results[b.movefs], slices.Concat(b.timeLocal(large), b.timeSync(large), b.timeGrowth()))
		}
	}

	row := b.report.table("release", "Work", "First release", "This build", "Time against it", "Range")
	for w, first := range results[current][0] {
		var theirs, ours []time.Duration
		var ratios []float64
		for round := range rounds {
			theirs, ours = append(theirs, results[released][round][w].took), append(ours, results[current][round][w].took)
			ratios = append(ratios, ratio(ours[round], theirs[round]))
		}
		row(first.work, duration(median(theirs)), duration(median(ours)), times(median(ratios)),
			fmt.Sprintf("%.2f to %.2f", slices.Min(ratios), slices.Max(ratios)))
	}
}

func (b *bench) timeLocal(large string) (timings []timing) {
	b.readAll(b.tree)
	b.within(func() {
		fresh := b.movefsVolume()
		for _, work := range b.localWork(large) {
			timings = append(timings, timing{work.name, work.run(fresh)})
		}
	})
	return timings
}

func (b *bench) timeSync(large string) (timings []timing) {
	b.within(func() {
		s := &syncRun{bench: b, pair: b.newMovefsPair()}
		s.from, s.to = s.dirs()
		s.quiet()
		timings = []timing{
			{"Small file, close to readable", medianOf(31, s.smallFile)},
			{"Copy the tree in, and sync", s.copyIn(b.tree, "tree")},
			{"1 GiB file, and sync", s.copyIn(large, "large")},
		}
	})
	return timings
}

func (b *bench) timeGrowth() (timings []timing) {
	const files = 10_000
	b.within(func() {
		g := &growing{bench: b, movefsPair: b.newMovefsPair(), perDir: 1000}
		g.fill(files)
		took := g.operations()
		overwriting := g.overwrites()
		_, joining := g.addThird()
		timings = []timing{
			{"Create, among " + count(files) + " files", took[0]},
			{"Rename there", took[1]},
			{"Delete there", took[2]},
			{"Overwrite there", overwriting},
			{"A third device joins", joining},
		}
	})
	return timings
}

// overwrites returns the mean time to give a file new content in place.
func (g *growing) overwrites() time.Duration {
	const n = 3000
	g.quiet()
	defer g.first.wait()
	return timed(func() {
		for i := range n {
			check(os.WriteFile(g.name(i), fmt.Appendf(nil, "file %d again\n", i), 0o644))
		}
	}) / n
}
