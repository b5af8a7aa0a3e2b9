package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
)

func flipBit(t testing.TB, path string, bit int) {
	t.Helper()
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	check(t, err)
	var b [1]byte
	_, err = file.ReadAt(b[:], int64(bit/8))
	check(t, err)
	_, err = file.WriteAt([]byte{b[0] ^ 1<<(bit%8)}, int64(bit/8))
	check(t, errors.Join(err, file.Close()))
}

func onlyFile(t testing.TB, dir, pattern string) (path string, size int) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(dir, pattern))
	if len(paths) != 1 {
		t.Fatalf("%s matches %v, want one file", pattern, paths)
	}
	info, err := os.Stat(paths[0])
	check(t, err)
	return paths[0], int(info.Size())
}

func TestDamagedChunkIsNeverServed(t *testing.T) {
	random := seeded(t)
	for _, data := range [][]byte{noise(1, 5000), fmt.Appendf(nil, "%x", noise(2, 5000))} {
		s := openStore(t, t.TempDir())
		id := put(t, s, data)
		path, size := onlyFile(t, s.dir, "packs/*")
		for range 200 {
			bit := random.IntN(8 * size)
			flipBit(t, path, bit)
			if packed, err := s.Packed(id, nil); err == nil {
				_, err = s.codec.Unpack(id, packed)
				check(t, err)
			}
			if _, err := s.Chunk(id); err == nil {
				wantChunk(t, s, data) // zstd has a few bits that mean nothing
			} else if wantError(t, err, ErrDamaged); s.HasChunk(id) {
				t.Fatal("a damaged chunk counts as held")
			}
			flipBit(t, path, bit)
			if wantChunk(t, s, data); !s.HasChunk(id) {
				t.Fatal("a fault that passed was not forgotten")
			}
		}
	}
}

func TestVerifyFindsDamageAndPutHealsIt(t *testing.T) {
	s := openStore(t, t.TempDir())
	bad := put(t, s, noise(1, 5000))
	put(t, s, noise(2, 5000))
	packed, err := s.Packed(bad, nil)
	check(t, err)
	path, _ := onlyFile(t, s.dir, "packs/*")
	flipBit(t, path, 100)
	var done, total int64
	damaged, err := s.Verify(t.Context(), func(d, t int64) { done, total = d, t })
	if err != nil || !slices.Equal(damaged, []chunk.ID{bad}) || done != total || total < 10000 {
		t.Fatalf("Verify gave %v, %v after %d of %d bytes", damaged, err, done, total)
	}
	if s = reopen(t, s); s.HasChunk(bad) {
		t.Fatal("a restart forgot the damage")
	}
	check(t, s.PutPacked(bad, packed))
	wantChunk(t, s, noise(1, 5000))

	// A put also replaces a copy whose loss nobody has noticed yet.
	check(t, os.Remove(path))
	put(t, s, noise(2, 5000))
	if damaged, err := s.Verify(t.Context(), nil); len(damaged) > 0 || err != nil {
		t.Fatalf("after healing Verify gave %v, %v", damaged, err)
	}
}

func TestMissingFilesAreReported(t *testing.T) {
	s := openStore(t, t.TempDir())
	check(t, runStep(s, 1))
	check(t, s.Close())
	for _, pattern := range []string{"journal/*.log", "db/*.sst", "db/MANIFEST", "db"} {
		image := crashImage(t, s)
		path, _ := onlyFile(t, image, pattern)
		check(t, os.RemoveAll(path))
		_, err := Open(image, Options{})
		wantError(t, err, ErrDamaged)
	}
}

func TestTableDamagedWhileOpenStopsWriting(t *testing.T) {
	s := openStore(t, t.TempDir())
	check(t, runStep(s, 1))
	s = reopen(t, s)
	path, _ := onlyFile(t, s.dir, "db/*.sst")
	flipBit(t, path, 300)
	flipBit(t, path, 301)
	wantError(t, collectSteps(s), ErrDamaged)
	_, err := s.Verify(t.Context(), nil)
	wantError(t, err, ErrDamaged)
	wantError(t, s.Room(), ErrDamaged)
	flipBit(t, path, 300)
	flipBit(t, path, 301)
	wantChunk(t, s, stepContent(1))
}

func TestOneBitThatFlipsInAnOpenTableIsMended(t *testing.T) {
	random, j := seeded(t), newSubject(t)
	s := openStore(t, j.dir)
	path, size := onlyFile(t, j.dir, "db/000002.sst")
	for range rounds(8) {
		flipBit(t, path, random.IntN(8*size))
		s.Snapshot().Close() // so that no index is trusted
		j.compare(t, s, nil, false)
		check(t, s.VerifyRecords(t.Context()))
	}
	j.compare(t, reopen(t, s), nil, false)
}
