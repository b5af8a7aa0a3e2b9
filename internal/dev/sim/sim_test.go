package sim

import (
	"flag"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

var (
	firstSeed   = flag.Uint64("seed", 1, "the seed of the first history")
	histories   = flag.Uint64("histories", 2000, "how many histories to run")
	maxFailures = flag.Int("failures", 1, "how many failures to report before stopping")
	onlyRule    = flag.String("rule", "", "report failures of this rule alone")
)

// explain shrinks a failing script, and returns it with a trace.
func explain(script Script, rule Rule, o Options) string {
	script = Shrink(script, rule, o)
	var trace strings.Builder
	o.Trace = &trace
	failure := Run(script, o)
	return fmt.Sprintf("%v\n--- shrunk script\n%v--- trace\n%s", failure, script, &trace)
}

func TestRandomHistories(t *testing.T) {
	var (
		next, failures atomic.Int64
		workers        sync.WaitGroup
		tallies        = make([]Tally, runtime.GOMAXPROCS(0))
	)
	for i := range tallies {
		tallies[i] = Tally{}
		workers.Go(func() {
			for n := uint64(next.Add(1)); n <= *histories && failures.Load() < int64(*maxFailures); n = uint64(next.Add(1)) {
				seed := *firstSeed + n - 1
				if script, failure := Random(seed, Options{Tally: tallies[i]}); failure != nil && (*onlyRule == "" || failure.Rule == Rule(*onlyRule)) {
					failures.Add(1)
					t.Errorf("replay with: scripts/simulate 1 %d\n%s", seed, explain(script, failure.Rule, Options{}))
				}
				if n%50_000 == 0 {
					t.Logf("%d histories", n)
				}
			}
		})
	}
	workers.Wait()
	total := Tally{}
	for _, tally := range tallies {
		for what, n := range tally {
			total[what] += n
		}
	}
	for _, what := range slices.Sorted(maps.Keys(total)) {
		t.Logf("%10d %s", total[what], what)
	}
}
