// Package net_test runs real daemons on real networks: on loopback, and as root
// on hosts in network namespaces. scripts/nettest runs the long form.
package net_test

import (
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

var (
	full = flag.Bool("full", false, "run the long form")
	seed = flag.Uint64("seed", 1, "for packet loss and churn")
)

func TestMain(m *testing.M) { movetest.Main(m) }

// sized picks the size for the short or the long form.
func sized(short, long int) int {
	if *full {
		return long
	}
	return short
}

// report prints a figure, which scripts/nettest collects.
func report(t *testing.T, format string, args ...any) {
	t.Helper()
	t.Logf("figure: %s", fmt.Sprintf(format, args...))
}

func timed(work func()) time.Duration {
	began := time.Now()
	work()
	return time.Since(began).Round(time.Millisecond)
}

func status(t *testing.T, d *movetest.Device) control.Status {
	t.Helper()
	s, err := d.Client().Status(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// sees returns what one device's status says of another.
func sees(t *testing.T, d, other *movetest.Device) control.Device {
	t.Helper()
	peers := status(t, d).Peers
	if i := slices.IndexFunc(peers, func(p control.Device) bool { return p.Name == other.Name }); i >= 0 {
		return peers[i]
	}
	return control.Device{}
}

// awaitLink returns how long two devices took to be connected, or not to be.
func awaitLink(t *testing.T, a, b *movetest.Device, connected bool) time.Duration {
	t.Helper()
	return timed(func() {
		movetest.Eventually(t, fmt.Sprintf("%s and %s to have connected=%v", a.Name, b.Name, connected), func() bool {
			return sees(t, a, b).Connected == connected && sees(t, b, a).Connected == connected
		})
	})
}
