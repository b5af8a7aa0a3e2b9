package treecopy

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/leakcheck"
)

func TestMain(m *testing.M) { leakcheck.Main(m) }

func TestAFileThatChangesAfterItIsListedIsNotCopied(t *testing.T) {
	for _, changed := range []string{"", "listed, and then more"} {
		from, to := filepath.Join(t.TempDir(), "f"), filepath.Join(t.TempDir(), "f")
		err := os.WriteFile(from, []byte("listed"), 0o600)
		it, listErr := diskItem(from)
		if err := errors.Join(err, listErr, os.WriteFile(from, []byte(changed), 0o600)); err != nil {
			t.Fatal(err)
		}
		c := newCopier(t.Context(), filepath.Dir(to), "", func(control.Progress) {})
		if err := c.create(it, to); err == nil || !strings.Contains(err.Error(), "changed") {
			t.Errorf("changed to %q: got %v", changed, err)
		}
		if left, err := os.ReadDir(filepath.Dir(to)); err != nil || len(left) > 0 {
			t.Errorf("changed to %q: a wrong copy was left", changed)
		}
	}
}
