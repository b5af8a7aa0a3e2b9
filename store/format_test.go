package store

import (
	"os"
	"path/filepath"
	"testing"
)

func wantFormat(t *testing.T, dir string, want format) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, formatFile))
	if check(t, err); string(text) != formatText(want) {
		t.Fatalf("the format file says %q, want format %d", text, want)
	}
}

func TestFormatRisesOnlyOnRequestAndStays(t *testing.T) {
	s := reopen(t, openStore(t, t.TempDir()))
	wantFormat(t, s.dir, firstFormat)
	check(t, s.RaiseFormat())
	wantFormat(t, s.dir, localFormat)
	s = reopen(t, s)
	if wantFormat(t, s.dir, localFormat); !s.FormatRaised() {
		t.Error("the store forgot its format")
	}
}

func TestSalvageKeepsTheFormat(t *testing.T) {
	for text, want := range map[string]format{
		"movefs state format 5\nmovefs state format 1\n": firstFormat,
		"movefs state format 3\nmovefs state format 2\n": lastFormat,
		"movefs state format 0\nmovefs state format 2\n": localFormat,
		"movefs state format 6\nmovefs state format 2\n": localFormat,
		"movefs state format 1\nmovefs state format 2\n": localFormat,
		"\x00\x00": lastFormat,
	} {
		s := openStore(t, t.TempDir())
		commit(t, s, "key", "value")
		check(t, s.Close())
		check(t, os.WriteFile(filepath.Join(s.dir, formatFile), []byte(text), 0o600))
		_, err := Salvage(s.dir, Options{})
		check(t, err)
		wantFormat(t, s.dir, want)
	}
}
