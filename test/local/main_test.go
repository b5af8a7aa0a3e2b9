// Package local_test runs the real binary through local files and ignore rules.
package local_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestMain(m *testing.M) { movetest.Main(m) }

// files lists all but the directories, the rules and _conflicts, on one line.
const files = `find . -name _conflicts -prune -o ! -type d ! -name '.*ignore' -printf '%P\n' | LC_ALL=C sort | xargs -d '\n'`

func expectOutput(t *testing.T, d *movetest.Device, script, want string) {
	t.Helper()
	if got := d.Sh(script); got != want {
		t.Fatalf("%s on %s gives\n%s\nwant\n%s", script, d.Name, got, want)
	}
}

// expectSaid runs a script, and checks its exit status and some parts of its output.
func expectSaid(t *testing.T, d *movetest.Device, script string, code int, parts ...string) {
	t.Helper()
	result := d.TrySh(script)
	for _, part := range parts {
		if result.Code != code || !strings.Contains(result.Stdout+result.Stderr, part) {
			t.Fatalf("%s on %s gives %+v, want status %d and %q", script, d.Name, result, code, part)
		}
	}
}

func hasProblem(d *movetest.Device, kind control.ProblemKind, text string) bool {
	return slices.ContainsFunc(d.Status().Problems, func(p control.Problem) bool { return p.Kind == kind && strings.Contains(p.Message, text) })
}

func expectFormat(t *testing.T, d *movetest.Device, want string) {
	t.Helper()
	if text, err := os.ReadFile(filepath.Join(d.State, "format")); !strings.HasPrefix(string(text), "movefs state format "+want+"\n") {
		t.Fatalf("the format of %s is %q (%v), want %s", d.Name, text, err, want)
	}
}
