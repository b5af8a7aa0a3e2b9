package store

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
)

var damageRounds = flag.Int("damage-rounds", 1, "how often TestDamageAnywhere does each kind of damage to each file")

// subject is a crashed store with data in every kind of file, and what it holds.
type subject struct {
	dir     string
	history map[string][]string // each value that a key has had, with "" for none
	chunks  map[string][]byte   // the content that a key names
}

const subjectKeys = 900

func subjectContent(n int) []byte {
	switch n % 100 {
	case 0:
		return noise(n, 20<<10) // raw
	case 1:
		return fmt.Appendf(nil, "%x", noise(n, 30<<10)) // zstd
	case 2, 3, 4:
		return bytes.Repeat(fmt.Append(nil, n), 200) // Snappy
	}
	return fmt.Append(nil, "content ", n)
}

func (j *subject) set(t testing.TB, s *Store, key, value string) {
	if j.history[key] == nil {
		j.history[key] = []string{""}
	}
	if j.history[key] = append(j.history[key], value); value == "" {
		s.Records().Delete(key)
	} else {
		s.Records().Set(key, []byte(value))
	}
	check(t, s.Records().Commit())
}

// change gives every step-th key new content, or deletes it.
func (j *subject) change(t testing.TB, s *Store, round, step int) {
	for n := 0; n < subjectKeys; n += step {
		key := stepKey(n)
		if delete(j.chunks, key); (n+round)%11 == 0 {
			j.set(t, s, key, "")
			continue
		}
		j.chunks[key] = subjectContent(round*subjectKeys + n)
		id := put(t, s, j.chunks[key])
		j.set(t, s, key, string(wire.Message(nil).Bytes(1, id[:]).Uint(2, uint64(len(j.chunks[key])))))
	}
}

func newSubject(t testing.TB) *subject {
	j := &subject{history: map[string][]string{}, chunks: map[string][]byte{}}
	s := openStore(t, quickDir(t))
	j.change(t, s, 0, 1)
	j.set(t, s, "large/1", string(noise(1, 140<<10))) // these go to the value log
	j.set(t, s, "large/2", string(noise(2, 140<<10)))
	s = reopen(t, s)
	j.change(t, s, 1, 3)
	s = reopen(t, s)
	s.checkpoints.stop()
	for round := 2; round <= 3; round++ { // into the memtable's log
		j.change(t, s, round, 5+round)
		check(t, s.checkpoints.drain())
	}
	j.change(t, s, 4, 5)
	check(t, s.Sync())
	j.dir = crashImage(t, s)
	check(t, s.format.write(s.fs, j.dir, firstFormat))
	check(t, os.WriteFile(filepath.Join(j.dir, lockFile), nil, 0o600))
	return j
}

func (j *subject) copyTo(t testing.TB, image string) string {
	check(t, os.RemoveAll(image))
	for _, name := range []string{dbDir, journalDir, packsDir} {
		copyFiles(t, filepath.Join(j.dir, name), filepath.Join(image, name))
	}
	check(t, os.WriteFile(filepath.Join(image, formatFile), []byte(formatText(firstFormat)), 0o600))
	check(t, os.WriteFile(filepath.Join(image, lockFile), nil, 0o600))
	return image
}

// compare fails unless each key has its last value, or lies in a loss and has an
// earlier one, and has its content unless mayLackChunks. It returns how many keys
// are out of date.
func (j *subject) compare(t testing.TB, s *Store, losses []Loss, mayLackChunks bool) (outdated int) {
	t.Helper()
	scanned := map[string]string{}
	check(t, s.Records().Scan("", "", func(key string, value []byte) bool {
		if scanned[key] = string(value); j.history[key] == nil {
			t.Fatalf("the key %q was never set", key)
		}
		return true
	}))
	for key, values := range j.history {
		wantRecord(t, s, key, scanned[key])
		if scanned[key] != values[len(values)-1] {
			outdated++
			reported := slices.ContainsFunc(losses, func(l Loss) bool { return l.Records && l.From <= key && (l.To == "" || key <= l.To) })
			if !reported || !slices.Contains(values, scanned[key]) {
				t.Fatalf("%s is %.40q, with the losses %v", key, scanned[key], losses)
			}
		} else if want := j.chunks[key]; want != nil {
			if got, err := s.Chunk(chunk.Sum(want)); !bytes.Equal(got, want) && (err == nil || !mayLackChunks) {
				t.Fatalf("the content of %s reads as %d bytes, %v, with the losses %v", key, len(got), err, losses)
			}
		}
	}
	return outdated
}

// fingerprint returns the size and a hash of each file below dir.
func fingerprint(t testing.TB, dir string) map[string]string {
	files := map[string]string{}
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(dir, path))
		files[path] = fmt.Sprint(len(data), chunk.Sum(withoutZeroTail(data)))
		return err
	}))
	return files
}

// harms each damage a file at a byte.
var harms = map[string]func(t testing.TB, path string, at int, random *rand.Rand){
	"flip a bit":   func(t testing.TB, path string, at int, random *rand.Rand) { flipBit(t, path, 8*at+random.IntN(8)) },
	"cut the tail": func(t testing.TB, path string, at int, _ *rand.Rand) { check(t, os.Truncate(path, int64(at))) },
	"zero a block": func(t testing.TB, path string, at int, _ *rand.Rand) {
		file, err := os.OpenFile(path, os.O_RDWR, 0)
		check(t, err)
		info, err := file.Stat()
		check(t, err)
		from := int64(at) &^ 4095
		_, err = file.WriteAt(make([]byte, min(4096, info.Size()-from)), from)
		check(t, errors.Join(err, file.Close()))
	},
	"delete": func(t testing.TB, path string, _ int, _ *rand.Rand) { check(t, os.Remove(path)) },
}

func TestDamageAnywhere(t *testing.T) {
	random, j, image := seeded(t), newSubject(t), filepath.Join(quickDir(t), "image")
	at := ""
	defer func() { t.Logf("the last damage: %s", at) }()
	for _, name := range sortedKeys(fingerprint(t, j.dir)) {
		data, err := os.ReadFile(filepath.Join(j.dir, name))
		check(t, err)
		used := len(bytes.TrimRight(data, "\x00"))
		kinds := slices.Repeat(sortedKeys(harms), *damageRounds)
		random.Shuffle(len(kinds), func(a, b int) { kinds[a], kinds[b] = kinds[b], kinds[a] })
		for _, kind := range kinds[:rounds(len(kinds))] {
			if used == 0 {
				break
			}
			offset := random.IntN(used)
			if random.IntN(4) == 0 { // footers and last entries
				offset = used - 1 - random.IntN(min(used, 300))
			}
			at = fmt.Sprintf("%s of %s at byte %d", kind, name, offset)
			harms[kind](t, filepath.Join(j.copyTo(t, image), name), offset, random)
			const blockKeys = 100
			if outdated := j.survives(t, image, name); kind == "flip a bit" && outdated > blockKeys {
				t.Fatalf("one bit cost %d keys", outdated)
			}
		}
	}
}

// survives reads, opens and salvages a store in which the file name is damaged.
func (j *subject) survives(t *testing.T, image, name string) (outdated int) {
	t.Helper()
	before, inPack := fingerprint(t, image), strings.HasPrefix(name, packsDir)
	s, err := Open(image, Options{ReadOnly: true})
	check(t, err)
	j.compare(t, s, s.Losses(), inPack)
	check(t, s.Close())
	if len(s.Losses()) > 0 && !strings.HasSuffix(name, ".vlog") { // a start does not look for lost values
		_, err = Open(image, Options{})
		wantError(t, err, ErrNeedsRepair)
	}
	if !maps.Equal(before, fingerprint(t, image)) {
		t.Fatal("reading, or a refused start, changed the files")
	}

	report, err := Salvage(image, Options{})
	check(t, err)
	if report.Aside != "" && before[name] != "" && !slices.Contains(slices.Collect(maps.Values(fingerprint(t, report.Aside))), before[name]) {
		t.Fatal("the damaged file was not kept")
	}
	s = openStore(t, image)
	losses, marked := s.Salvaged()
	outdated = j.compare(t, s, losses, inPack)
	if marked {
		_, err = s.Collect(t.Context(), keepOnly())
		wantError(t, err, ErrDamaged)
	}
	check(t, runStep(s, subjectKeys+window))
	check(t, s.VerifyRecords(t.Context()))
	check(t, s.Close())
	return outdated
}

// damageTable flips two bits among the records of the table with the second values.
func damageTable(t testing.TB, dir string) (path string) {
	path, size := onlyFile(t, dir, "db/000002.sst")
	flipBit(t, path, 8*size*3/4)
	flipBit(t, path, 8*size*3/4+9)
	return path
}

func TestSalvageSurvivesACrashAtEveryStep(t *testing.T) {
	j, image := newSubject(t), filepath.Join(quickDir(t), "image")
	stride := 4 / rounds(4)
	for failAt, finished := 1, false; !finished; failAt += stride {
		damageTable(t, j.copyTo(t, image))
		log, size := onlyFile(t, image, "journal/*.log")
		flipBit(t, log, 8*size/2)
		faults, steps := newFaultDisk(), 0
		faults.hook(func(op, _ string) error {
			if op == "rename" || op == "remove" || steps >= failAt { // what comes between leaves only a temporary file
				if steps++; steps >= failAt {
					return syscall.EIO
				}
			}
			return nil
		})
		_, err := salvage(image, Options{}, faults)
		finished = err == nil
		s, err := Open(image, Options{})
		if err != nil {
			wantError(t, err, ErrNeedsRepair)
			_, err = Salvage(image, Options{})
			check(t, err)
			s = openStore(t, image)
		}
		losses, _ := s.Salvaged()
		if outdated := j.compare(t, s, losses, false); outdated == 0 || outdated > 100 {
			t.Fatalf("after a crash at step %d, %d keys are out of date", failAt, outdated)
		}
		check(t, s.Close())
	}
}

func TestReadsNeverPassOverABadBlock(t *testing.T) {
	random, j, image := seeded(t), newSubject(t), filepath.Join(quickDir(t), "image")
	for range rounds(12) * *damageRounds {
		s := openStore(t, j.copyTo(t, image))
		path, size := onlyFile(t, image, fmt.Sprintf("db/%06d.sst", 1+random.IntN(2)))
		kind, at := sortedKeys(harms)[random.IntN(len(harms))], random.IntN(size)
		harms[kind](t, path, at, random)
		what := fmt.Sprintf("%s of %s at byte %d", kind, path, at)
		snapshot := s.Snapshot()
		refused := func(err error) bool {
			if err != nil && (!errors.Is(err, ErrNeedsRepair) || !strings.Contains(err.Error(), path)) {
				t.Fatalf("%s gave %v", what, err)
			}
			return err != nil
		}
		want := map[string]string{}
		for key, values := range j.history {
			last := values[len(values)-1]
			if got, err := snapshot.Get(key); !refused(err) && string(got) != last {
				t.Fatalf("%s: %s is %.40q", what, key, got)
			}
			if content := j.chunks[key]; content != nil {
				_, err := s.Chunk(chunk.Sum(content))
				refused(err)
			}
			if last != "" {
				want[key] = last
			}
		}
		got := map[string]string{}
		err := snapshot.Scan("", "", func(key string, value []byte) bool {
			if got[key] = string(value); got[key] != want[key] {
				t.Fatalf("%s: a scan shows %s as %.40q", what, key, value)
			}
			return true
		})
		if !refused(err) && len(got) != len(want) {
			t.Fatalf("%s: a scan ended after %d of %d keys", what, len(got), len(want))
		}
		snapshot.Close()
		check(t, s.Close())
	}
}

func TestSalvageOfAnOpenStore(t *testing.T) {
	j := newSubject(t)
	s := openStore(t, j.dir)
	if report, err := s.Salvage(t.Context()); report.Aside != "" || err != nil {
		t.Fatalf("a sound store gave %v, %v", report, err)
	}
	j.change(t, s, 5, 50) // only in the journal
	snapshot := s.Snapshot()
	damageTable(t, j.dir)
	wantError(t, s.VerifyRecords(t.Context()), ErrNeedsRepair)
	wantError(t, s.Room(), ErrStopped)
	wantError(t, s.Compact(t.Context()), ErrNeedsRepair)

	report, err := s.Salvage(t.Context())
	check(t, err)
	_, err = snapshot.Get(stepKey(1))
	wantError(t, err, errSalvagedSince)
	j.change(t, s, 6, 70)
	outdated := j.compare(t, s, report.Losses, false)
	s = reopen(t, s)
	if losses, _ := s.Salvaged(); outdated == 0 || j.compare(t, s, losses, false) != outdated {
		t.Fatalf("%d keys were out of date, and after a restart the losses are %v", outdated, losses)
	}
	check(t, s.MarkMended())
	if freed, err := s.Collect(t.Context(), keepOnly()); freed == 0 || err != nil {
		t.Fatalf("once mended, Collect gave %d, %v", freed, err)
	}
}

func TestCompactionNeverTakesInABadBlock(t *testing.T) {
	j := newSubject(t)
	s := openStore(t, j.dir)
	path := damageTable(t, j.dir)
	for n := 0; n < 1000 && s.Room() == nil; n++ { // enough to wake the compactors
		s.Records().Set(fmt.Sprint("other/", n), noise(n, 100<<10))
		if err := s.Records().Commit(); err != nil {
			wantError(t, err, ErrNeedsRepair)
		}
	}
	wantError(t, s.Room(), ErrNeedsRepair)
	check(t, s.Close())
	if _, err := os.Stat(path); err != nil {
		t.Fatal(err)
	}
}

func TestReadOnlyStoreWithholdsOlderValues(t *testing.T) {
	j := newSubject(t)
	damageTable(t, j.dir)
	s, err := Open(j.dir, Options{ReadOnly: true})
	check(t, err)
	defer func() { check(t, s.Close()) }()
	for key, values := range j.history {
		if got, err := s.Records().Get(key); err != nil || got != nil && string(got) != values[len(values)-1] {
			t.Fatalf("%s is %.40q, %v", key, got, err)
		}
	}
	commit(t, s, "in memory", "1")
	wantRecord(t, s, "in memory", "1")
	_, err = s.PutChunk([]byte("new"))
	wantError(t, err, syscall.EROFS)
}

func TestLostChunksAreFoundAmongGarbage(t *testing.T) {
	s := openStore(t, t.TempDir())
	var kept []chunk.ID
	list := wire.Message(nil).Uint(1, 1).Uint(2, 1)
	for n := range 40 {
		if id := put(t, s, noise(n, 9000+n)); n%4 < 2 {
			kept, list = append(kept, id), list.Item(3, wire.Message(nil).Bytes(1, id[:]).Uint(2, uint64(9000+n)))
		}
	}
	top := put(t, s, list)
	_, err := s.Collect(t.Context(), keepOnly(append(kept, top)...)) // leaves holes, and junk at their edges
	check(t, err)
	s = reopen(t, s)
	commit(t, s, "file", string(wire.Message(nil).Bytes(1, top[:]).Uint(2, 1<<20)))
	check(t, s.Close())
	check(t, os.Remove(filepath.Join(s.dir, dbDir, "000001.sst")))
	_, err = Salvage(s.dir, Options{})
	check(t, err)
	s = openStore(t, s.dir)
	for _, id := range append(kept, top) {
		check(t, s.VerifyChunk(id))
	}
}

func TestTablesThatTheManifestHasLostAreKept(t *testing.T) {
	j := newSubject(t)
	path, size := onlyFile(t, j.dir, "db/MANIFEST")
	check(t, os.Truncate(path, int64(size-3))) // the memtable's log still has the last checkpoint
	if outdated := j.survives(t, j.dir, "db/MANIFEST"); outdated > 0 {
		t.Fatalf("%d keys are out of date", outdated)
	}
}

func TestReadsBesideCompactionsFindNoDamage(t *testing.T) {
	s := openStore(t, quickDir(t))
	commit(t, s, "filler/kept", "1")
	s = reopen(t, s)
	ctx, cancel := context.WithCancel(t.Context())
	var readers sync.WaitGroup
	defer readers.Wait()
	defer cancel()
	readers.Go(func() {
		for ctx.Err() == nil {
			snapshot := s.Snapshot()
			err := errors.Join(snapshot.Scan("filler/1", "", func(string, []byte) bool { return true }), s.VerifyRecords(t.Context()))
			if snapshot.Close(); err != nil {
				t.Error(err)
				return
			}
		}
	})
	for n := range rounds(8) * *damageRounds {
		for i := range 100 {
			commit(t, s, fmt.Sprint("filler/", i), string(noise(100*n+i, 20<<10)))
		}
		check(t, s.checkpoints.drain())
		check(t, s.db.Compact(t.Context(), s.ledger.layers.Load().version))
	}
}
