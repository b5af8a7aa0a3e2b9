package store

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
)

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

// The crash tests run a workload whose whole state follows from its step count:
// step n stores a chunk and a record of it, and deletes those of step n-window.
const window = 6

func stepKey(n int) string { return fmt.Sprintf("file/%09d", n) }

// stepContent is new at even steps and at the fixture's first eight. At the others it is
// an edit of what it was four steps before.
func stepContent(n int) []byte {
	if n%2 == 0 || n <= 8 {
		return noise(n, 1000+n%4*4000)
	}
	return append(stepContent(4+n%4), noise(n, 200)...)
}

func runStep(s *Store, n int) error {
	id, _, err := s.PutChunkLike(stepContent(n), chunk.Sum(stepContent(max(n-4, 0))))
	if err != nil {
		return err
	}
	s.Records().Set(stepKey(n), id[:])
	s.Records().Delete(stepKey(n - window))
	s.Records().Set("steps", fmt.Append(nil, n))
	return s.Records().Commit()
}

func collectSteps(s *Store) error {
	_, err := s.Collect(context.Background(), func(keep func(chunk.ID)) error {
		return s.Records().Scan("file/", "", func(_ string, id []byte) bool {
			keep(chunk.ID(id))
			return true
		})
	})
	return err
}

// checkSteps checks that s holds exactly the state after some step, and returns which.
func checkSteps(t testing.TB, s *Store, atLeast int) int {
	t.Helper()
	text, err := s.Records().Get("steps")
	check(t, err)
	steps, _ := strconv.Atoi(string(text)) // 0 if absent
	if steps < atLeast {
		t.Fatalf("%d steps survived, want at least %d", steps, atLeast)
	}
	var got, want []string
	check(t, s.Records().Scan("file/", "", func(key string, _ []byte) bool {
		got = append(got, key)
		return true
	}))
	for n := max(steps-window+1, 1); n <= steps; n++ {
		want = append(want, stepKey(n))
		wantChunk(t, s, stepContent(n))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("after %d steps the records are %v", steps, got)
	}
	return steps
}

func withoutZeroTail(data []byte) []byte {
	for zeros := make([]byte, 4096); bytes.HasSuffix(data, zeros); {
		data = data[:len(data)-len(zeros)]
	}
	return data
}

// copyFiles copies the files of a directory, leaving trailing zeros sparse.
func copyFiles(t testing.TB, from, to string) {
	entries, err := os.ReadDir(from)
	check(t, err)
	check(t, os.MkdirAll(to, 0o700))
	for _, entry := range entries {
		data, err := os.ReadFile(filepath.Join(from, entry.Name()))
		check(t, err)
		check(t, os.WriteFile(filepath.Join(to, entry.Name()), withoutZeroTail(data), 0o600))
		check(t, os.Truncate(filepath.Join(to, entry.Name()), int64(len(data))))
	}
}

// crashImage returns a copy of an idle store as kill -9 would leave it.
func crashImage(t testing.TB, s *Store) string {
	s.checkpoints.mu.Lock()
	defer s.checkpoints.mu.Unlock()
	image := t.TempDir()
	for _, name := range []string{dbDir, journalDir, packsDir} {
		copyFiles(t, filepath.Join(s.dir, name), filepath.Join(image, name))
	}
	check(t, os.WriteFile(filepath.Join(image, formatFile), fmt.Append(nil, formatPrefix, s.format.current), 0o600))
	return image
}

// quickDir is a temporary directory in memory if there is one, for tests that
// open hundreds of stores.
func quickDir(t testing.TB) string {
	dir, err := os.MkdirTemp("/dev/shm", "movefs-test")
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })
	return dir
}

func TestPowerLossAtEveryStep(t *testing.T) {
	root := quickDir(t)
	dir, image := filepath.Join(root, "state"), filepath.Join(root, "image")
	random := seeded(t)
	faults, kinds := newFaultDisk(), survivals(random)
	synced, cuts, at := 0, 0, ""
	defer func() { t.Logf("%d power cuts; the last %s", cuts, at) }()
	faults.hook(func(op, path string) error {
		names := sortedKeys(kinds)
		random.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
		for _, kind := range names[:rounds(len(names))] {
			cuts, at = cuts+1, fmt.Sprintf("before %s %s, with %s surviving", op, path, kind)
			faults.powerCut(t, dir, image, kinds[kind])
			copyFiles(t, filepath.Join(dir, dbDir), filepath.Join(image, dbDir))
			s, err := Open(image, Options{})
			check(t, err)
			check(t, runStep(s, checkSteps(t, s, synced)+1))
			check(t, s.Close())
			check(t, os.RemoveAll(image))
		}
		return nil
	})
	s, err := open(dir, Options{}, faults)
	check(t, err)
	s.checkpoints.stop() // this test says when
	for n := 1; n <= 14; n++ {
		check(t, runStep(s, n))
		switch n {
		case 2, 7:
			check(t, s.Sync())
			synced = n
		case 4:
			check(t, s.ledger.freeze())
		case 5:
			check(t, s.ledger.writeFrozen())
		case 9, 13:
			check(t, collectSteps(s))
			synced = n
		case 10:
			check(t, s.Compact(t.Context()))
		}
	}
	faults.hook(nil)
	check(t, s.Close())
}

func TestLargeCommitIsAtomic(t *testing.T) {
	const keys = 3000
	dir, faults := t.TempDir(), newFaultDisk()
	s, err := open(dir, Options{}, faults)
	check(t, err)
	defer func() { check(t, s.Close()) }()
	s.checkpoints.stop()
	count := func(s *Store) (n int) {
		check(t, s.Records().Scan("", "", func(string, []byte) bool { n++; return true }))
		return n
	}
	commitAll := func() error {
		for i := range keys {
			s.Records().Set(stepKey(i), noise(i, 300))
		}
		return s.Records().Commit()
	}
	writes := 0
	faults.hook(func(op, _ string) error {
		if writes++; op != "write" || writes < 3 {
			return nil
		}
		if n := count(openStore(t, crashImage(t, s))); n != 0 {
			t.Errorf("a crash inside a commit left %d of its keys", n)
		}
		return syscall.EIO
	})
	wantError(t, commitAll(), syscall.EIO)
	faults.hook(nil)
	if n := count(s); n != 0 {
		t.Fatalf("a failed commit left %d keys", n)
	}
	check(t, commitAll())
	if n := count(openStore(t, crashImage(t, s))); n != keys {
		t.Fatalf("%d keys survived, want %d", n, keys)
	}
}

func TestFailedSyncStopsWriting(t *testing.T) {
	for _, part := range []string{".pack", ".log"} {
		dir, faults := t.TempDir(), newFaultDisk()
		s, err := open(dir, Options{}, faults)
		check(t, err)
		check(t, runStep(s, 1))
		faults.hook(func(op, path string) error {
			if op == "sync" && strings.HasSuffix(path, part) {
				return syscall.EIO
			}
			return nil
		})
		wantError(t, s.Sync(), syscall.EIO)
		faults.hook(nil)
		s.Records().Set("later", []byte("v"))
		for _, err := range []error{s.Records().Commit(), s.Sync(), s.Room(), runStep(s, 2), collectSteps(s)} {
			wantError(t, err, syscall.EIO)
		}
		checkSteps(t, s, 1)
		wantError(t, s.Close(), syscall.EIO)
		check(t, runStep(openStore(t, dir), 2))
	}
}

func TestEmptyBadgerLogsAreIgnored(t *testing.T) {
	s := openStore(t, t.TempDir())
	check(t, runStep(s, 1))
	check(t, s.Close())
	for _, name := range []string{"00007.mem", "000007.vlog"} {
		check(t, os.WriteFile(filepath.Join(s.dir, dbDir, name), nil, 0o600))
	}
	checkSteps(t, openStore(t, s.dir), 1)
}

// runBusyStep adds to a step all else that a store does, each now and then.
func runBusyStep(s *Store, n int) (err error) {
	s.Records().Set(fmt.Sprint("filler/", n%500), noise(n, 20<<10))
	if err = runStep(s, n); err == nil && n%97 == 0 {
		err = collectSteps(s)
	}
	if err == nil && n%211 == 0 {
		go s.Compact(context.Background()) //nolint:errcheck // there to be interrupted
	}
	return err
}

const victimEnv = "MOVEFS_TEST_VICTIM"

// TestMain doubles as the process that TestKill kills.
func TestMain(m *testing.M) {
	dir := os.Getenv(victimEnv)
	if dir == "" {
		os.Exit(m.Run())
	}
	s, err := Open(dir, Options{})
	n, _ := strconv.Atoi(os.Args[1])
	for err == nil {
		fmt.Println(n)
		n++
		err = runBusyStep(s, n)
	}
	fmt.Fprintln(os.Stderr, err)
	os.Exit(1)
}

func TestKill(t *testing.T) {
	random, dir, steps := seeded(t), t.TempDir(), 0
	for range rounds(8) {
		victim := exec.CommandContext(t.Context(), os.Args[0], fmt.Sprint(steps))
		victim.Env, victim.Stderr = append(os.Environ(), victimEnv+"="+dir), os.Stderr
		output, err := victim.StdoutPipe()
		check(t, err)
		check(t, victim.Start())
		last := steps + 1 + random.IntN(500)
		for lines := bufio.NewScanner(output); lines.Scan(); {
			if steps, _ = strconv.Atoi(lines.Text()); steps == last {
				check(t, victim.Process.Kill())
			}
		}
		if err := victim.Wait(); steps < last {
			t.Fatalf("the process ended by itself: %v", err)
		}
		s := openStore(t, dir)
		steps = checkSteps(t, s, steps)
		check(t, s.Close())
	}
}
