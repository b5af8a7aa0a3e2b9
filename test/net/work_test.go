package net_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/dev/movetest"
)

const sharedDirs = 4

// work changes a folder from several devices, and knows what must survive.
type work struct {
	t      *testing.T
	random *rand.Rand
	texts  []string
}

func newWork(t *testing.T, f *movetest.Folder) *work {
	t.Logf("replay with -seed=%d", *seed)
	f.Devices[0].Sh(fmt.Sprintf("mkdir $(seq -f dir%%g %d)", sharedDirs))
	f.Sync(f.Devices[0])
	return &work{t: t, random: rand.New(rand.NewPCG(*seed, 0))}
}

// on writes a small and a large file and moves one shared directory into
// another, which may cross with another device's move. A move fails if another
// device's arrives just then.
func (w *work) on(d *movetest.Device) {
	text := fmt.Sprintf("%s-%d", d.Name, len(w.texts))
	w.texts = append(w.texts, text, text+"-large")
	d.Sh(fmt.Sprintf(`
		place() { echo "./$(find . -type d -name "dir$1" -print -quit 2>/dev/null)"; }
		echo %[1]s >%[1]s
		{ echo %[1]s-large; head -c 100K /dev/urandom; } >%[1]s-large
		mv -t "$(place %[2]d)" %[1]s 2>/dev/null || true
		mv -t "$(place %[3]d)" "$(place %[2]d)" 2>/dev/null || mv -t . "$(place %[2]d)" 2>/dev/null || true`,
		text, 1+w.random.IntN(sharedDirs), 1+w.random.IntN(sharedDirs)))
}

// expectConverged waits on the first device, and checks that all then show the
// same, with everything that was written there exactly once.
func (w *work) expectConverged(devices ...*movetest.Device) time.Duration {
	w.t.Helper()
	first := devices[0]
	took, want := timed(first.Wait), first.Snapshot()
	for i, retries := 1, 0; i < len(devices); i++ {
		if maps.Equal(devices[i].Snapshot(), want) {
			continue
		}
		// A device that the first had not reached yet was no part of its promise.
		if retries++; retries > len(devices) {
			w.t.Fatalf("%s and %s differ after waiting", first.Name, devices[i].Name)
		}
		took += timed(devices[i].Wait) + timed(first.Wait)
		i, want = 0, first.Snapshot()
	}
	var texts []string
	for _, content := range want {
		if line, _, _ := strings.Cut(content, "\n"); content != "/" && !strings.HasPrefix(content, "-> ") {
			texts = append(texts, line)
		}
	}
	if slices.Sort(texts); !slices.Equal(texts, slices.Sorted(slices.Values(w.texts))) {
		w.t.Fatalf("the folder holds %v, want %v", texts, w.texts)
	}
	return took
}

// latency returns the median time from closing a small file on one device until
// it is readable on all the others.
func latency(t *testing.T, samples int, from *movetest.Device, to ...*movetest.Device) time.Duration {
	t.Helper()
	times := make([]time.Duration, samples)
	for i := range times {
		name := fmt.Sprint("ping-", time.Now().UnixNano())
		if err := os.WriteFile(from.Path(name), []byte(name), 0o644); err != nil {
			t.Fatal(err)
		}
		began := time.Now()
		for _, d := range to {
			for text, _ := os.ReadFile(d.Path(name)); string(text) != name; text, _ = os.ReadFile(d.Path(name)) {
				if time.Since(began) > movetest.Patience/2 {
					t.Fatalf("%s never reached %s", name, d.Name)
				}
				<-time.After(200 * time.Microsecond) // finer than Eventually
			}
		}
		times[i] = time.Since(began)
	}
	slices.Sort(times)
	return times[len(times)/2].Round(100 * time.Microsecond)
}

// transfer returns how long a new file of random bytes takes to reach another device.
func transfer(t *testing.T, mebibytes int, from, to *movetest.Device) time.Duration {
	t.Helper()
	var sum string
	took := timed(func() {
		sum = from.Sh(fmt.Sprintf("head -c %dM /dev/urandom | tee bulk | cksum", mebibytes))
		to.CLI("wait", "--timeout", movetest.Patience.String())
	})
	if got := to.Sh("cksum <bulk; rm bulk"); got != sum {
		t.Fatalf("%s has checksum %s, want %s", to.Name, got, sum)
	}
	return took
}
