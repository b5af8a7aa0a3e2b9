package store

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
)

var writeFixture = flag.String("write-fixture", "", "directory to write a fixture of the current format to")

func fixtureText() []byte { return bytes.Repeat([]byte("a compressed chunk\n"), 100) }

// TestEveryFormatOpens reads a store of each released format. Never rewrite one.
func TestEveryFormatOpens(t *testing.T) {
	if *writeFixture != "" {
		makeFixture(t, *writeFixture)
	}
	for _, name := range []string{"format1"} {
		dir := t.TempDir()
		check(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", name))))
		s := openStore(t, dir)
		checkSteps(t, s, 8)
		wantChunk(t, s, fixtureText())
		packed, err := s.Packed(chunk.Sum(fixtureText()), nil) // its place has no checksum
		check(t, err)
		check(t, s.PutPacked(chunk.Sum(fixtureText()), packed))
	}
}

// makeFixture writes a store with changes in a table, and in the synced and
// unsynced parts of the journal.
func makeFixture(t *testing.T, to string) {
	s := openStore(t, t.TempDir())
	put(t, s, fixtureText())
	for n := 1; n <= 8; n++ {
		switch check(t, runStep(s, n)); n {
		case 4:
			s = reopen(t, s)
		case 7:
			check(t, s.Sync())
		}
	}
	check(t, os.CopyFS(to, os.DirFS(crashImage(t, s))))
	for _, empty := range []string{"*.mem", "*.vlog", "DISCARD", "KEYREGISTRY"} {
		paths, _ := filepath.Glob(filepath.Join(to, dbDir, empty))
		for _, path := range paths {
			check(t, os.Remove(path))
		}
	}
}
