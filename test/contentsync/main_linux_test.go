// Package contentsync_test runs the real binary through content on demand, damage,
// full disks and giving room back.
package contentsync_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

const mib = 1 << 20

func TestMain(m *testing.M) { movetest.Main(m) }

// diskUse returns the room that a directory takes.
func diskUse(t *testing.T, f *movetest.Folder, dir string) int64 {
	t.Helper()
	// du fails if a file goes while it looks, and still prints the sum.
	bytes, err := strconv.ParseInt(strings.Fields(f.Try("du", "-sB1", dir).Stdout)[0], 10, 64)
	if err != nil {
		t.Fatal(err)
	}
	return bytes
}

func expectFailure(t *testing.T, result movetest.Result, text string) {
	t.Helper()
	if result.Code != 1 || !strings.Contains(result.Stdout+result.Stderr, text) {
		t.Fatalf("got %+v, want a failure with %q", result, text)
	}
}

func expectOutput(t *testing.T, d *movetest.Device, script, want string) {
	t.Helper()
	if got := d.Sh(script); got != want {
		t.Fatalf("%s on %s gives %q, want %q", script, d.Name, got, want)
	}
}

func awaitProblem(t *testing.T, d *movetest.Device, kind control.ProblemKind, text string) {
	t.Helper()
	movetest.Eventually(t, "status to say "+text, func() bool {
		for _, p := range d.Status().Problems {
			if p.Kind == kind && strings.Contains(p.Message, text) {
				return true
			}
		}
		return false
	})
}
