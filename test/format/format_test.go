// Package format_test holds the present binary to released ones: it shares a
// folder with the first release, and opens a state directory of each released
// format. Never rewrite such a directory: add the next beside it.
package format_test

import (
	"flag"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

var writeFixture = flag.String("write-fixture", "", "write a state directory of the current format to this .tar.gz")

func TestMain(m *testing.M) { movetest.Main(m) }

// forEver keeps a fixture's trash and history from expiring as it ages.
const forEver = "--keep=36500d"

func TestWriteFixture(t *testing.T) {
	if *writeFixture == "" {
		t.Skip("only with -write-fixture")
	}
	f, a, b := movetest.Pair(t)
	a.Sh(`mkdir x y; echo v1 >plan.txt; echo v2 >plan.txt; seq 60000 >x/long; seq 900 >x/short
		echo linked >y/f; ln y/f link; chmod 750 link; setfattr -n user.tag -v red link; touch -d @-315619199.5 link
		ln -s y/f symlink; mkfifo fifo; truncate -s 1T sparse; mkdir gone; echo trashed >gone/f; rm -r gone`)
	f.Sync()
	a.Pause()
	a.Sh("mv x y/; echo a >plan.txt; mkdir n; echo a >n/a; echo a >clash")
	b.Sh("mv y x/; echo b >plan.txt; mkdir n; echo b >n/b; echo b >clash")
	a.Resume()
	f.Sync()
	a.Sh("mv n merged")
	a.CLI("revoke", "b") // or later runs would dial its port
	a.Sh(`echo '*.o' >.movefsignore; mkdir y/dir.o .Trash-1000; seq 50000 >y/dir.o/long; echo can >.Trash-1000/f`)
	a.Sh("seq 900 >y/edited; for i in $(seq 901 970); do echo $i >>y/edited; done")
	a.CLI("gc")
	a.Stop()
	a.Start()
	a.Sh("echo local >y/unflushed.o; echo journal >unflushed; sync unflushed")
	a.Kill()
	to, _ := filepath.Abs(*writeFixture)
	f.Run("tar", "-czSf", to, "-C", a.State, "--owner=0", "--group=0", "--numeric-owner",
		"--exclude=ballast", "--exclude=movefs.log*", "--exclude=control.sock", ".")
}

func TestEveryReleasedFormatOpensWhole(t *testing.T) {
	movetest.NeedTools(t, "getfattr")
	fixtures, _ := filepath.Glob("testdata/*.tar.gz")
	if len(fixtures) == 0 {
		t.Fatal("no fixtures")
	}
	for _, fixture := range fixtures {
		t.Run(filepath.Base(fixture), func(t *testing.T) {
			f := movetest.New(t)
			a := f.Device("a")
			archive, _ := filepath.Abs(fixture)
			f.Run("sh", "-c", `mkdir -m 700 "$0" && tar -xzf "$1" -C "$0" --no-same-owner`, a.State, archive)
			a.Start(forEver)
			for script, want := range map[string]string{
				"LC_ALL=C ls": "_conflicts\nclash\nfifo\nlink\nmerged\nplan.txt\nsparse\nsymlink\nunflushed\ny",
				"cat plan.txt clash merged/* symlink unflushed .trash/gone/f":              "b\nb\na\nb\nlinked\njournal\ntrashed",
				"seq 60000 | cmp - y/x/long && seq 900 | cmp - y/x/short && echo same":     "same",
				"stat -c '%h %a %.1Y' link; getfattr --only-values -n user.tag y/f":        "2 750 -315619199.5\nred",
				"stat -c %s sparse; stat -c %F fifo":                                       "1099511627776\nfifo",
				"cat _conflicts/plan.* _conflicts/clash.*; readlink _conflicts/y.from-b.*": "a\na\n../y",
			} {
				if got := a.Sh(script); got != want {
					t.Errorf("%s printed %q, want %q", script, got, want)
				}
			}
			if filepath.Base(fixture) != "format1.tar.gz" {
				expectLocalFiles(t, a)
			}
			if filepath.Base(fixture) >= "format4.tar.gz" {
				expectDeltas(t, a)
			}
			history := movetest.JSON[[]struct{ Version string }](a, "history", "plan.txt")
			a.CLIAt("restore", "plan.txt", "--version", history[len(history)-1].Version)
			if got := fmt.Sprintf("%d %s %s", len(history), a.Sh("cat plan.txt"), a.Status().Removed[0].Name); got != "4 v1 b" {
				t.Errorf("versions, the oldest, and the former member: %s", got)
			}
			a.CLI("fsck")
			a.Stop()
		})
	}
}

func expectDeltas(t *testing.T, d *movetest.Device) {
	t.Helper()
	d.Sh("seq 970 | cmp - y/edited")
	history := movetest.JSON[[]struct{ Version string }](d, "history", "y/edited")
	d.CLIAt("restore", "y/edited", "--version", history[3].Version)
	d.Sh("seq 967 | cmp - y/edited")
}

func expectLocalFiles(t *testing.T, d *movetest.Device) {
	t.Helper()
	got := d.Sh(`seq 50000 | cmp - y/dir.o/long; cat y/unflushed.o .Trash-1000/f; touch y/new.o
		movefs ignore --check y/dir.o/long y/unflushed.o y/new.o | grep -c ' is local: '`)
	if got != "local\ncan\n3" {
		t.Errorf("the local files, and how many are so: %q", got)
	}
}

func TestTheReleasedBuildRefusesOnlyAStateWithLocalFilesOrDeltas(t *testing.T) {
	released := movetest.Released(t)
	for _, script := range []string{"touch x.o", "echo more >>numbers"} {
		a := movetest.New(t).Start("a")
		restart := func(program string) movetest.Result {
			a.Stop()
			a.Program = program
			return a.TryStart()
		}
		a.Sh("echo '*.o' >.movefsignore; seq 5000 >numbers")
		if result := restart(released); result.Code != 0 {
			t.Fatalf("with neither: %+v", result)
		}
		restart("movefs")
		a.Sh(script)
		if result := restart(released); !strings.Contains(result.Stdout+result.Stderr, "upgrade movefs") {
			t.Errorf("after %s: %+v", script, result)
		}
	}
}
