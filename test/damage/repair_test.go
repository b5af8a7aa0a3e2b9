package damage_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/store"
)

// spoilTable zeroes the blocks of the largest table from one fraction of it to another.
func spoilTable(t *testing.T, d *movetest.Device, from, to float64) {
	t.Helper()
	tables, err := filepath.Glob(filepath.Join(d.State, "db", "*.sst"))
	must(t, err)
	largest, size := "", int64(0)
	for _, table := range tables {
		if info, err := os.Stat(table); err == nil && info.Size() > size {
			largest, size = table, info.Size()
		}
	}
	for at := from; at <= to; at += float64(blockBytes) / float64(size) {
		zeroBlock.apply(t, largest, at)
	}
}

// spoilBlocksWith damages each place in the tables at which text can be read.
func spoilBlocksWith(t *testing.T, d *movetest.Device, text string) {
	t.Helper()
	tables, err := filepath.Glob(filepath.Join(d.State, "db", "*.sst"))
	must(t, err)
	for _, table := range tables {
		data, err := os.ReadFile(table)
		must(t, err)
		must(t, os.WriteFile(table, bytes.ReplaceAll(data, []byte(text), make([]byte, len(text))), 0o600))
	}
}

// dropEntries deletes some entries of a stopped device, and leaves no trace of that.
func dropEntries(t *testing.T, d *movetest.Device) {
	t.Helper()
	s, err := store.Open(d.State, store.Options{})
	must(t, err)
	state, count := s.Snapshot(), 0
	must(t, state.Scan(record.EntryTable, record.EntryTable, func(key string, _ []byte) bool {
		if count++; count%3 == 0 {
			s.Records().Delete(key)
		}
		return true
	}))
	state.Close()
	s.Records().Set("I", []byte{1}) // the next start rebuilds the index without them
	must(t, s.Records().Commit())
	must(t, s.Close())
}

func TestAMountedDeviceIsMendedFromTheReleasedBuild(t *testing.T) {
	f := movetest.New(t)
	a, old := f.Start("a"), f.Device("old")
	old.Program = movetest.Released(t)
	old.Start("--join", a.CLI("invite"))
	writeFiles(t, a, "dir", 300)
	f.Converge()
	a.Stop()
	a.Start()
	old.Pause()
	a.Sh("echo unsent >unsent; mv dir/f1 moved")
	want, id := a.Tree(), a.Status().ID
	spoilTable(t, a, 0.2, 0.6)

	expectText(t, a.TryCLI("fsck", ""), 1, "--repair")
	expectText(t, a.TryCLI("fsck", "", "--repair"), 1, "dir/f")
	if len(a.Tree()) >= len(want) || !a.Status().Has(control.StoreDamaged) {
		t.Fatalf("the mount or the status hides the loss: %+v", a.Status().Problems)
	}
	expectText(t, a.TryCLI("wait", "", "--timeout=100ms"), 1, "lost records")
	expectText(t, a.TryCLI("invite", ""), 1, "lost records")

	f.Heal()
	a.ExpectTree(want)
	a.ExpectConflicts(0)
	a.CLI("fsck")
	if status := a.Status(); status.ID != id || status.Has(control.StoreDamaged) {
		t.Errorf("after the mend the status is %+v", status)
	}
}

// The released build keeps no second copy of the folder's secret.
func TestAStateOfTheReleasedBuildThatLostItsSecretJoinsAgainAsItself(t *testing.T) {
	f := movetest.New(t)
	a := f.Device("a")
	a.Program = movetest.Released(t)
	a.Start()
	b := f.Join("b", a)
	writeFiles(t, a, "dir", 300)
	f.Converge()
	a.Pause()
	a.Sh("echo unsent >unsent")
	want, id := a.Tree(), a.Status().ID
	a.Stop()
	a.Program = "movefs"
	spoilBlocksWith(t, a, "folder") // what compression leaves of the key p2p/folder

	expectText(t, f.Try("movefs", "fsck", "--repair", "--state", a.State), 1, "lost records")
	expectText(t, a.TryStart(), 1, "--join")
	a.Start("--join", b.CLI("invite"))
	f.Converge()
	b.ExpectTree(want)
	b.ExpectConflicts(0)
	if got := a.Status().ID; got != id {
		t.Errorf("the device %s has become %s", id, got)
	}
}

func TestADeviceWhoseMembersAreGoneStandsAlone(t *testing.T) {
	f, a, b := movetest.Pair(t)
	writeFiles(t, a, "dir", 300)
	b.Stop()
	a.Stop()
	spoilTable(t, a, 0.25, 0.32)
	expectText(t, f.Try("movefs", "mount", a.Dir, "--state", a.State), 1, "fsck --repair")
	expectText(t, f.Try("movefs", "fsck", "--repair", "--state", a.State), 1, "movefs revoke")
	a.Start()
	a.CLI("revoke", "b")
	a.CLI("fsck")
	a.CLI("gc")
	c := f.Join("c", a)
	f.Converge()
	if files := c.Sh("grep -rh 'of dir' . | sort -u | wc -l"); files != "300" {
		t.Errorf("%s of 300 texts are left", files)
	}
}

func TestNobodyJoinsThroughABadTableUntilItIsMended(t *testing.T) {
	f, a, other := movetest.Pair(t)
	writeFiles(t, a, "dir", 300)
	f.Converge()
	a.Stop()
	a.Start()
	spoilTable(t, a, 0.2, 0.32)
	b := f.Device("joiner")
	if result := b.TryStart("--join", a.CLI("invite")); result.Code != 1 || !strings.Contains(result.Stderr, "fsck --repair") {
		t.Fatalf("the join gave %+v", result)
	}
	expectText(t, a.TryCLI("fsck", "", "--repair"), 0, "gave back")
	b.Start("--join", a.CLI("invite"))
	f.Converge()
	b.ExpectTree(other.Tree())
	b.ExpectConflicts(0)
}

func TestAGapThatVectorsHideIsFoundAndFilled(t *testing.T) {
	f, a, b := movetest.Pair(t)
	writeFiles(t, a, "dir", 30)
	f.Converge()
	want := a.Tree()
	for _, find := range []func(){
		func() { b.Wait() },
		func() { a.Wait() },
		func() {
			movetest.Eventually(t, "fsck to see the gap", func() bool { return strings.Contains(b.TryCLI("fsck", "").Stdout, "lacks records") })
			expectText(t, b.TryCLI("fsck", "", "--repair"), 0, "that this device lacked")
		},
		func() { b.AwaitTree(want) },
	} {
		b.Stop()
		dropEntries(t, b)
		b.Start()
		find()
		b.ExpectTree(want)
		b.ExpectConflicts(0)
	}
	if !strings.Contains(b.Output(), "records differed") {
		t.Error("the log does not tell of the difference")
	}
}
