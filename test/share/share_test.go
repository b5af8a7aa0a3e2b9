// Package share tests the main job: two machines share a mounted folder.
package share

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestMain(m *testing.M) { movetest.Main(m) }

func TestChangesGoBothWays(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	a.Sh("mkdir -p src/empty; echo one >src/main.c; ln -s src/main.c latest; touch scratch; rm scratch; chmod 640 src/main.c")
	f.Converge()
	b.Sh("mv src lib; rmdir lib/empty; echo two >>lib/main.c; truncate -s 7 lib/main.c; touch -d @86400 lib/main.c")
	f.Converge()
	a.ExpectTree(movetest.Tree{"lib/main.c": "one\ntwo", "latest": "-> src/main.c"})
	a.ExpectConflicts(0)
	if got := a.Sh("stat -c '%a %Y' lib/main.c"); got != "640 86400" {
		t.Errorf("mode and time: %s", got)
	}
}

func TestRemoteChangesReplaceWhatTheKernelCached(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	a.Sh("echo old >kept; echo x >doomed")
	f.Converge()
	b.Sh("cat kept doomed; ls -l; ! test -e new")
	a.Sh("echo newer >kept; rm doomed; echo y >new")
	b.AwaitTree(movetest.Tree{"kept": "newer", "new": "y"})
}

func TestWaitMeansVisible(t *testing.T) {
	t.Parallel()
	_, a, b := movetest.Pair(t)
	for i := range 10 {
		writer, reader := a, b
		if i%2 == 1 {
			writer, reader = b, a
		}
		sum := writer.Sh("head -c 600K /dev/urandom >f; sha256sum f")
		[]*movetest.Device{writer, reader}[i/5].Wait()
		if got := reader.Sh("sha256sum f"); got != sum {
			t.Fatalf("round %d: %s shows %s, want %s", i, reader.Name, got, sum)
		}
	}
}

func TestContentReachesADeviceThatNeverMetItsAuthor(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	sum := a.Sh("head -c 5M /dev/urandom >film; sha256sum film")
	f.Sync()
	a.Stop()
	b.Stop()
	b.Start()
	c := f.Join("c", b)
	f.Sync()
	for _, d := range []*movetest.Device{b, c} {
		if got := d.Sh("sha256sum film"); got != sum {
			t.Errorf("%s has %s, want %s", d.Name, got, sum)
		}
	}
	a.Start()
	c.Sh("mv film seen")
	movetest.Eventually(t, "a to catch up unasked", func() bool { _, err := os.Stat(a.Path("seen")); return err == nil })
}

func TestAMoveCostsTheSameWhateverItCarries(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	a.Sh("mkdir d; head -c 2M /dev/urandom | split -b 8K - d/")
	f.Sync()
	before := b.Status().BytesReceived
	a.Sh("mv d e")
	movetest.Eventually(t, "the move", func() bool { _, err := os.Stat(b.Path("e")); return err == nil })
	if cost := b.Status().BytesReceived - before; before < 2<<20 || cost > 4<<10 {
		t.Errorf("the content took %d bytes and the move %d", before, cost)
	}
}

func TestADirectoryCannotBeMovedIntoItself(t *testing.T) {
	t.Parallel()
	a := movetest.New(t).Start("a")
	a.Sh("mkdir -p d/inner")
	if err := os.Rename(a.Path("d"), a.Path("d/inner/d")); !strings.HasSuffix(fmt.Sprint(err), "invalid argument") {
		t.Errorf("rename: %v", err)
	}
}

func TestMovesMadeApart(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	for _, c := range []struct {
		name, start, onA, thenB string
		tree                    movetest.Tree
		notes                   int
		kept                    []string
	}{{
		name: "crossed", start: "mkdir x y; echo 1 >x/f; echo 2 >y/g", onA: "mv x y/", thenB: "mv y x/",
		tree: movetest.Tree{"y/x/f": "1", "y/g": "2"}, notes: 1,
	}, {
		name: "crossed with no way back", start: "mkdir -p x p/y; echo 1 >x/f; echo 2 >p/y/g", onA: "mv x p/y/", thenB: "mv p/y x/; rmdir p",
		tree: movetest.Tree{}, kept: []string{"1", "2"},
	}, {
		name: "to two places", start: "mkdir d l r; echo 1 >d/f", onA: "mv d l/", thenB: "mv d r/",
		tree: movetest.Tree{"l": "/", "r/d/f": "1"},
	}, {
		name: "two renames", start: "echo 1 >f", onA: "mv f first", thenB: "mv f second",
		tree: movetest.Tree{"second": "1"},
	}, {
		name: "an edit follows", start: "mkdir d; echo old >d/f", onA: "mv d e", thenB: "echo new >d/f; echo 2 >d/g",
		tree: movetest.Tree{"e/f": "new", "e/g": "2"},
	}} {
		t.Log(c.name)
		a.Sh("rm -rf _conflicts/*; rm -rf [a-z]*; " + c.start)
		f.Split()
		a.Sh(c.onA)
		b.Sh(c.thenB)
		f.Heal()
		b.ExpectTree(c.tree)
		b.ExpectConflicts(c.notes, c.kept...)
	}
}

func TestDemo(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	out := f.Run("bash", "-c", `mkdir tmp; TMPDIR=$PWD/tmp movefs demo`)
	for _, want := range []string{"The move was undone", "-> ../trips", "is kept as _conflicts/drafts"} {
		if !strings.Contains(out, want) {
			t.Errorf("no %q in:\n%s", want, out)
		}
	}
	f.Run("bash", "-c", `TMPDIR=$PWD/tmp movefs demo | head -1`)
	if left := f.Run("find", "tmp", "home", "-mindepth", "1"); left != "" {
		t.Errorf("the demo left:\n%s", left)
	}
}
