package treecopy

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/control"
)

func TestAFileThatChangesAfterItIsListedIsNotCopied(t *testing.T) {
	for _, changed := range []string{"", "listed, and then more"} {
		from, to := filepath.Join(t.TempDir(), "f"), filepath.Join(t.TempDir(), "f")
		err := os.WriteFile(from, []byte("listed"), 0o600)
		it, listErr := diskItem(from)
		if err := errors.Join(err, listErr, os.WriteFile(from, []byte(changed), 0o600)); err != nil {
			t.Fatal(err)
		}
		c := copier{ctx: t.Context(), buffer: make([]byte, 64), progress: func(control.Progress) {}}
		if err := c.createFile(it, to); err == nil || !strings.Contains(err.Error(), "changed") {
			t.Errorf("changed to %q: got %v", changed, err)
		}
		if _, err := os.Lstat(to); !errors.Is(err, os.ErrNotExist) {
			t.Errorf("changed to %q: a wrong copy was left", changed)
		}
	}
}
