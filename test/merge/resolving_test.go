package merge_test

import (
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestTwoPeopleResolvingDifferentlyLoseNothing(t *testing.T) {
	f, a, b := apart(t, "echo 0 >f.txt", "echo a >f.txt", "echo b >f.txt")
	if diff := a.CLIAt("resolve", "f.txt", "--diff"); !strings.Contains(diff, "\n-b") || !strings.Contains(diff, "\n+a") {
		t.Errorf("the diff is %q", diff)
	}
	f.Split()
	a.Sh("mv _conflicts/f.from-a.*.txt f.txt")
	b.CLIAt("resolve", "f.txt", "--keep", "current")
	f.Heal()
	expect(t, "versions", b.Sh("find . -type f -exec cat {} + | sort"), "a\nb")
}

func TestNotesLeadToTheirEntryAndGoWhenItMoves(t *testing.T) {
	f, a, b := apart(t, "mkdir x y; echo 1 >y/f", "mv x y/", "mv y x/")
	expect(t, "through the note", a.Sh("cat _conflicts/y.from-b.*/f"), "1")
	b.Sh("mv y z")
	f.Converge()
	a.ExpectConflicts(0)
}

func TestTheTrashThroughOrdinaryTools(t *testing.T) {
	f, a, b := movetest.Pair(t)
	a.Sh("mkdir -p d/s live/deep; echo 1 >d/s/f; echo 2 >d/g; echo 0 >d/old; echo 3 >live/deep/h; rm d/old live/deep/h; rm -r d")
	f.Converge()
	expect(t, "listing", b.Sh("ls -A; find .trash -type f | sort"), "_conflicts\nlive\n.trash/d/g\n.trash/d/old\n.trash/d/s/f\n.trash/live/deep/h")
	for _, write := range []string{"echo x >>.trash/d/g", "mkdir .trash/new", "chmod 600 .trash/d/g"} {
		if r := b.TrySh(write); !strings.Contains(r.Stderr, "Read-only file system") {
			t.Errorf("%s: %q", write, r.Stderr)
		}
	}
	b.Sh("mv .trash/d/s saved; echo more >>saved/f; rm -r .trash/live; movefs restore d")
	f.Converge()
	a.ExpectTree(movetest.Tree{"d/g": "2", "saved/f": "1\nmore", "live/deep": "/"})
	expect(t, "left in the trash", a.Sh("find .trash -type f"), ".trash/d/old")
}
