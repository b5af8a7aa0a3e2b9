// Package disk_test checks that real programs can trust a mount, with the real
// binary as its daemon.
package disk_test

import (
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestMain(m *testing.M) { movetest.Main(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, what, got, want string) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %q, want %q", what, got, want)
	}
}
