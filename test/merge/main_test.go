// Package merge_test checks the merge rules with real programs on real mounts.
// The rules themselves are covered faster by the folder's stories and the simulator.
package merge_test

import (
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestMain(m *testing.M) { movetest.Main(m) }

// apart runs start on a, then onA and later onB while the two cannot talk, and merges.
func apart(t *testing.T, start, onA, onB string) (f *movetest.Folder, a, b *movetest.Device) {
	f, a, b = movetest.Pair(t)
	a.Sh(start)
	f.Split()
	a.Sh(onA)
	b.Sh(onB)
	f.Heal()
	return f, a, b
}

func expect(t *testing.T, what, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %q, want %q", what, got, want)
	}
}
