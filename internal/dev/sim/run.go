package sim

import (
	"fmt"
	"io"
	"runtime/debug"
	"slices"

	"github.com/movefs/movefs/internal/folder/engine"
)

// Rule names a promise that the oracle checks.
type Rule string

// The rules.
const (
	Converge    Rule = "converge"     // devices that have the same changes show the same
	ValidTree   Rule = "valid-tree"   // no cycle, no directory twice, right link counts
	NothingLost Rule = "nothing-lost" // what nobody knowingly replaced or deleted is there
	OneCopy     Rule = "one-copy"     // and only once
	StaysGone   Rule = "stays-gone"   // what someone did replace or delete is not
	RepairEnds  Rule = "repair-ends"  // exchanges fall silent
	LaterWins   Rule = "later-wins"   // nothing overrides the latest move or attribute
	Idle        Rule = "idle"         // a device with nothing of its own makes no change
	LocalEffect Rule = "local-effect" // an operation does what POSIX says, and no more
	LocalKept   Rule = "local-kept"   // a local file stays until its own device's user removes it
	FreshCache  Rule = "fresh-cache"  // all that a cache must drop is announced
	SoundIndex  Rule = "sound-index"  // Check finds nothing, and Reindex changes nothing
	ExactPast   Rule = "exact-past"   // the view of a past moment is what the device showed then
	Rewinds     Rule = "rewinds"      // a rewind gives that back, and loses no unseen work
	NoError     Rule = "no-error"     // nothing fails or panics
)

// Failure is a broken rule.
type Failure struct {
	Rule   Rule
	Step   int // from 0; one past the last for the closing exchange
	Detail string
}

func (f *Failure) Error() string {
	return fmt.Sprintf("step %d breaks %s: %s", f.Step+1, f.Rule, f.Detail)
}

// fail ends the history.
func fail(rule Rule, format string, args ...any) {
	panic(&Failure{Rule: rule, Detail: fmt.Sprintf(format, args...)})
}

func check(err error) {
	if err != nil {
		fail(NoError, "%v", err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// Options change how a history is run.
type Options struct {
	// Wrap, if set, stands between the simulator and each folder.
	Wrap func(*engine.Folder) Replica
	// Trace, if set, gets each step and what its device shows afterwards.
	Trace io.Writer
	// Tally, if set, counts what happened.
	Tally Tally
}

// Tally counts the steps that took effect, by verb, and some of their results.
type Tally map[string]int

func (t Tally) add(what string) {
	if t != nil {
		t[what]++
	}
}

// Run plays a script, and then has all devices exchange their changes. It
// returns the first broken rule, or nil. Steps whose paths are gone are skipped.
func Run(script Script, o Options) *Failure {
	return play(script.Devices, o, func(w *world) {
		for _, step := range script.Steps {
			w.step(step)
		}
	})
}

// Random makes and runs the history of a seed.
func Random(seed uint64, o Options) (Script, *Failure) {
	g := newGenerator(seed)
	failure := play(g.script.Devices, o, g.run)
	return g.script, failure
}

func play(devices int, o Options, steps func(*world)) (failure *Failure) {
	w := &world{options: o, oracle: newOracle()}
	defer func() {
		if cause := recover(); cause != nil {
			if failure, _ = cause.(*Failure); failure == nil {
				failure = &Failure{Rule: NoError, Detail: fmt.Sprintf("panic: %v\n%s", cause, debug.Stack())}
			}
			failure.Step = w.oracle.now
		}
	}()
	w.start(devices)
	steps(w)
	w.finish()
	return nil
}

// Shrink drops steps and devices from a script for as long as it breaks the rule.
func Shrink(script Script, rule Rule, o Options) Script {
	try := func(smaller Script) bool {
		failure := Run(smaller, o)
		if failure == nil || failure.Rule != rule {
			return false
		}
		script = smaller
		return true
	}
	for before := 0; before != len(script.Steps)+script.Devices; {
		before = len(script.Steps) + script.Devices
		for _, size := range []int{16, 8, 4, 3, 2, 1} {
			for i := len(script.Steps) - size; i >= 0; i = min(i-1, len(script.Steps)-size) {
				try(Script{script.Devices, slices.Delete(slices.Clone(script.Steps), i, i+size)})
			}
		}
		for gone := script.Devices - 1; gone >= 0; gone-- {
			for heir := 0; heir < script.Devices-1 && !try(script.without(gone, heir)); heir++ {
			}
		}
	}
	return script
}

// without gives one device's steps to heir, counted among those that remain.
func (s Script) without(gone, heir int) Script {
	renumber := func(device int) int {
		switch {
		case device == gone:
			return heir
		case device > gone:
			return device - 1
		}
		return device
	}
	steps := slices.Clone(s.Steps)
	for i := range steps {
		steps[i].device, steps[i].peer = renumber(steps[i].device), renumber(steps[i].peer)
	}
	return Script{s.Devices - 1, steps}
}
