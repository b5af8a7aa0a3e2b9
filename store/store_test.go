package store

import (
	"bytes"
	"errors"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
)

var seedFlag = flag.Uint64("seed", 0, "seed for random tests; 0 picks one")

func seeded(t testing.TB) *rand.Rand {
	seed := *seedFlag
	if seed == 0 {
		seed = rand.Uint64()
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("replay: go test ./store -run '%s' -seed=%d", t.Name(), seed)
		}
	})
	return rand.New(rand.NewPCG(seed, 0))
}

// rounds returns n, or a quarter of it under the race detector, which makes
// opening a store many times slower.
func rounds(n int) int {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return n / 4
	}
	return n
}

func check(t testing.TB, err error) {
	if err != nil {
		t.Helper()
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func openStore(t testing.TB, dir string) *Store {
	t.Helper()
	s, err := Open(dir, Options{})
	check(t, err)
	t.Cleanup(func() { _ = s.Close() }) // tests that care close it themselves
	return s
}

func reopen(t testing.TB, s *Store) *Store {
	t.Helper()
	check(t, s.Close())
	return openStore(t, s.dir)
}

// noise returns incompressible bytes that depend only on n.
func noise(n, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(n), byte(n >> 8), byte(n >> 16), byte(n >> 24)}).Read(data) // cannot fail
	return data
}

func put(t testing.TB, s *Store, data []byte) chunk.ID {
	id, err := s.PutChunk(data)
	check(t, err)
	return id
}

func commit(t testing.TB, s *Store, key, value string) {
	t.Helper()
	s.Records().Set(key, []byte(value))
	check(t, s.Records().Commit())
}

func wantRecord(t testing.TB, s *Store, key, want string) {
	t.Helper()
	if got, err := s.Records().Get(key); err != nil || string(got) != want {
		t.Fatalf("record %.40q is %.40q (%v), want %.40q", key, got, err, want)
	}
}

func wantChunk(t testing.TB, s *Store, want []byte) {
	t.Helper()
	if got, err := s.Chunk(chunk.Sum(want)); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("a chunk of %d bytes reads as %d bytes, error %v", len(want), len(got), err)
	}
}

func TestReopenKeepsRecordsAndChunks(t *testing.T) {
	s := openStore(t, filepath.Join(t.TempDir(), "new", "state"))
	commit(t, s, "kept", "1")
	put(t, s, noise(1, 5000))
	s.Records().Set("uncommitted", []byte("2"))
	s = reopen(t, s)
	wantRecord(t, s, "kept", "1")
	wantRecord(t, s, "uncommitted", "")
	wantChunk(t, s, noise(1, 5000))
	if info, err := os.Stat(s.dir); err != nil || info.Mode().Perm() != 0o700 {
		t.Fatalf("the directory is not private: %v, %v", info, err)
	}
}

func TestDirectoryInUseIsRefused(t *testing.T) {
	s := openStore(t, t.TempDir())
	_, err := Open(s.dir, Options{})
	wantError(t, err, errInUse)
	commit(t, s, "still", "works")
}

func TestNewerFormatIsRefusedByName(t *testing.T) {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, formatFile), []byte("movefs state format 7\n"), 0o600))
	_, err := Open(dir, Options{})
	wantError(t, err, errTooNew)
	if entries, _ := os.ReadDir(dir); !strings.Contains(err.Error(), "format 7") || len(entries) != 2 {
		t.Fatalf("got %q and files %v, want format 7 named and only a lock added", err, entries)
	}
}

func TestClosedStoreGivesErrors(t *testing.T) {
	s := openStore(t, t.TempDir())
	id := put(t, s, []byte("content"))
	snapshot := s.Snapshot()
	check(t, s.Close())
	check(t, s.Close())
	s.Records().Set("key", []byte("value"))
	_, putErr := s.PutChunk([]byte("more"))
	_, readErr := s.Chunk(id)
	_, getErr := snapshot.Get("key")
	_, collectErr := s.Collect(t.Context(), keepOnly())
	_, verifyErr := s.Verify(t.Context(), nil)
	for _, err := range []error{s.Records().Commit(), s.Sync(), s.Room(), s.Compact(t.Context()), putErr, readErr, getErr, collectErr, verifyErr} {
		wantError(t, err, os.ErrClosed)
	}
	snapshot.Close()
}

func keepOnly(ids ...chunk.ID) func(func(chunk.ID)) error {
	return func(keep func(chunk.ID)) error {
		for _, id := range ids {
			keep(id)
		}
		return nil
	}
}
