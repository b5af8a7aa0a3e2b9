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

// TestFlippedBitsGiveErrorsOrTheRightData damages each file that holds records.
func TestFlippedBitsGiveErrorsOrTheRightData(t *testing.T) {
	random, root := seeded(t), quickDir(t)
	s := openStore(t, t.TempDir())
	large := string(noise(0, 200<<10)) // goes to the value log
	commit(t, s, "large", large)
	for n := 1; n <= 30; n++ {
		switch check(t, runStep(s, n)); n {
		case 10:
			s = reopen(t, s) // into a table
		case 20:
			check(t, s.checkpoints.drain()) // into the memtable's log
		}
	}
	check(t, s.Sync())
	original := crashImage(t, s)
	for _, target := range []struct {
		pattern     string
		first, last int // of the bytes to damage; below 0 counts from the end
		mustNotice  bool
	}{
		{"journal/*.log", 20, -1, true},
		{"journal/*.log", 0, 19, false},
		{"db/*.sst", 0, -1, false},
		{"db/*.sst", -40, -1, false},
		{"db/MANIFEST", 0, -1, false},
		{"db/*.mem", 0, 1000, false},
		{"db/000001.vlog", 0, 100, false},
		{"db/KEYREGISTRY", 0, -1, false},
		{"db/DISCARD", 0, 31, false},
	} {
		for range rounds(12) {
			image := filepath.Join(root, "image")
			for _, name := range []string{dbDir, journalDir, packsDir} {
				copyFiles(t, filepath.Join(original, name), filepath.Join(image, name))
			}
			path, size := onlyFile(t, image, target.pattern)
			first, last := (target.first+size)%size, (target.last+size)%size
			bit := 8*first + random.IntN(8*(last-first+1))
			flipBit(t, path, bit)
			s, err := Open(image, Options{})
			if err == nil && !target.mustNotice {
				checkSteps(t, s, 30)
				if value, err := s.Records().Get("large"); string(value) != large && !errors.Is(err, ErrDamaged) {
					t.Fatalf("bit %d of %s: a large value reads as %d bytes, %v", bit, path, len(value), err)
				}
				check(t, s.Close())
			} else if !errors.Is(err, ErrDamaged) {
				t.Fatalf("bit %d of %s: Open gave %v", bit, path, err)
			}
			check(t, os.RemoveAll(image))
		}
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
	wantError(t, collectSteps(s), ErrDamaged)
	_, err := s.Verify(t.Context(), nil)
	wantError(t, err, ErrDamaged)
	wantError(t, s.Room(), ErrDamaged)
	flipBit(t, path, 300)
	wantChunk(t, s, stepContent(1))
}
