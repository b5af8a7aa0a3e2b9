// Package leakcheck fails tests that leave goroutines running or descriptors
// open. Check a whole package, parallel tests included, from its TestMain:
//
//	func TestMain(m *testing.M) { leakcheck.Main(m) }
//
// or one test that runs alone, from its first line:
//
//	leakcheck.Check(t)
package leakcheck

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"testing"
	"time"

	"go.uber.org/goleak"
)

// patience is how long work that was told to stop may take to do so.
const patience = 15 * time.Second

// An Exception excuses something that a library keeps for the life of the process.
type Exception func(*baseline)

// Goroutine excuses every goroutine that has the function on its stack. Name it
// in full, as the report does: "example.com/pkg.(*Type).method".
func Goroutine(function string) Exception {
	return func(b *baseline) { b.goroutines = append(b.goroutines, goleak.IgnoreAnyFunction(function)) }
}

// Descriptor excuses every descriptor whose target, as the report shows it,
// starts with prefix.
func Descriptor(prefix string) Exception {
	return func(b *baseline) { b.excusedTargets = append(b.excusedTargets, prefix) }
}

// Main runs a package's tests and exits. If they pass but leak, it fails.
func Main(m *testing.M, exceptions ...Exception) {
	before := takeBaseline(exceptions)
	code := m.Run()
	// The fuzzing engine keeps goroutines and pipes of its own.
	if code == 0 && flag.Lookup("test.fuzz").Value.String() == "" {
		if err := before.awaitReturn(patience); err != nil {
			fmt.Fprintf(os.Stderr, "FAIL: the tests passed, but %v\n", err)
			code = 1
		}
	}
	os.Exit(code)
}

// Check fails the test if it leaks. It looks once the cleanups that are
// registered after it have run. The test must not run in parallel with others,
// whose goroutines and descriptors would be taken for its own.
func Check(t testing.TB, exceptions ...Exception) {
	t.Helper()
	before := takeBaseline(exceptions)
	t.Cleanup(func() {
		if t.Failed() {
			return // a test that stopped early has not closed what it opened
		}
		if err := before.awaitReturn(patience); err != nil {
			t.Error(err)
		}
	})
}

// baseline is what may still be there after the tests.
type baseline struct {
	goroutines     []goleak.Option
	descriptors    map[descriptor]bool
	excusedTargets []string
}

func takeBaseline(exceptions []Exception) *baseline {
	startPoller()
	b := &baseline{goroutines: []goleak.Option{goleak.IgnoreCurrent()}, descriptors: map[descriptor]bool{}}
	for _, d := range openDescriptors() {
		b.descriptors[d] = true
	}
	for _, except := range exceptions {
		except(b)
	}
	return b
}

// awaitReturn waits until the process is back at the baseline, and otherwise
// says what is left over.
func (b *baseline) awaitReturn(limit time.Duration) error {
	poll := time.NewTicker(10 * time.Millisecond)
	defer poll.Stop()
	for deadline := time.Now().Add(limit); ; <-poll.C {
		err := errors.Join(goleak.Find(b.goroutines...), b.findDescriptors())
		if err == nil || time.Now().After(deadline) {
			return err
		}
	}
}
