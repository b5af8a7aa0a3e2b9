package local_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestAnOnDemandDeviceKeepsLocalFilesAndRules(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a", "--keep", "1s")
	sums := a.Sh(`for f in moved copied equal; do head -c 1M /dev/urandom >$f; sha256sum <$f; done; cp equal ..
		{ seq -f '# %g' 30000; echo '*.o'; } >.movefsignore`)
	b := f.Join("b", a, "--on-demand", "--cache", "0")
	f.Sync()
	b.Pause()
	b.Sh("mv moved moved.o; cp copied copied.o; rm copied; cat ../equal >equal.o")
	a.Sh("rm moved copied; rm .trash/*")
	a.CLI("gc")
	b.Resume()
	f.Sync()
	b.CLIAt("unpin", "")
	b.CLI("gc")
	a.CLI("gc")
	expectOutput(t, a, files, "equal")
	b.Pause()
	expectOutput(t, b, "for f in moved copied equal; do sha256sum <$f.o; done", sums)
	if s := b.Status(); s.OnlyHere.Files > 0 || s.Disk.Cached > 0 || s.Has(control.IgnoreRules) {
		t.Errorf("status: %+v", s)
	}
}

func TestDeletingALocalFileFreesItsSpace(t *testing.T) {
	t.Parallel()
	a := movetest.New(t).Start("a")
	a.Sh("echo '*.o' >.movefsignore; head -c 8M /dev/urandom >deleted.o; head -c 8M /dev/urandom >emptied.o")
	before := a.Status().Disk.Used
	a.Sh("rm deleted.o; echo >emptied.o")
	movetest.Eventually(t, "the space to come back", func() bool { return a.Status().Disk.Used < before-15<<20 })
}

// spoil zeroes each place at which text can be read in some files of a stopped device.
func spoil(t *testing.T, d *movetest.Device, pattern string, text []byte) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(d.State, pattern))
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err == nil {
			err = os.WriteFile(path, bytes.ReplaceAll(data, text, make([]byte, len(text))), 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestFsckNamesADamagedLocalFile(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a")
	a.Sh("echo '*.o' >.movefsignore; head -c 30K /dev/urandom >bad.o; echo good >good.o")
	data, err := os.ReadFile(a.Path("bad.o"))
	if err != nil {
		t.Fatal(err)
	}
	a.Stop()
	spoil(t, a, "packs/*", data[100:116])
	a.Start()
	expectSaid(t, a, "movefs fsck", 1, "bad.o is damaged")
	expectSaid(t, a, "movefs fsck --repair", 1, "bad.o is damaged")
	a.Sh("rm bad.o; movefs fsck --repair; movefs wait --timeout 10s; grep good good.o")
}

func TestRescuedContentIsNotSent(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	a.Sh("echo private/ >.movefsignore; echo shared >f; mkdir private; echo password >private/secret")
	f.Sync()
	a.Stop()
	tables, _ := filepath.Glob(filepath.Join(a.State, "db", "*.sst"))
	f.Run("rm", tables...)
	f.Try("movefs", "fsck", "--repair", "--state", a.State)
	expectFormat(t, a, "2")
	a.Start()
	f.Sync()
	a.Sh("grep -q password _conflicts/recovered-*")
	if got := b.Sh("ls -A . _conflicts"); strings.Contains(got, "recovered") || strings.Contains(got, "private") {
		t.Errorf("b has\n%s", got)
	}
	a.CLI("fsck")
}
