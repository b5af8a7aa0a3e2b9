package merge_test

import (
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

// Each row has a directory of its own, so that one merge covers the whole table.
func TestEveryRowOfTheTable(t *testing.T) {
	rows := []struct {
		dir, start, onA, onB string
		tree                 movetest.Tree
		notes                int
		kept                 []string
	}{
		{"crossed", "mkdir x y", "mv x y/", "mv y x/", movetest.Tree{"y/x": "/"}, 1, nil},
		{"no-way-back", "mkdir -p x p/y; echo cycle >x/f; echo 1 >stays", "mv x p/y/", "mv p/y x/; rmdir p", movetest.Tree{"stays": "1"}, 0, []string{"cycle"}},
		{"moves", "echo 1 >f", "mv f g", "mv f h", movetest.Tree{"h": "1"}, 0, nil},
		{"follows", "mkdir d; echo old >d/f", "mv d e", "echo new >d/f", movetest.Tree{"e/f": "new"}, 0, nil},
		{"edits", "echo 0 >f", "echo first >f; echo edit >f", "echo b >f", movetest.Tree{"f": "b"}, 0, []string{"edit"}},
		{"equal", "echo 0 >f", "seq 99999 >f; echo 1 >g", "seq 9 >f; seq 10 99999 >>f; echo 1 >g", nil, 0, nil},
		{"names", "true", "echo name >f; mkdir n", "echo b >f; echo file >n", movetest.Tree{"f": "b", "n": "/"}, 0, []string{"name", "file"}},
		{"mkdirs", "true", "mkdir -p n/s; echo a >n/s/a", "mkdir -p n/s; echo b >n/s/b", movetest.Tree{"n/s/a": "a", "n/s/b": "b"}, 0, nil},
		{"unseen", "mkdir d; echo 1 >d/f; echo 2 >d/g", "echo new >d/f", "rm -r d", movetest.Tree{"d/f": "new"}, 1, nil},
		{"deletes", "mkdir d; echo 1 >d/f; echo 1 >stays", "echo 2 >d/f; rm -r d", "rm -r d", movetest.Tree{"stays": "1"}, 0, nil},
		{"attributes", "echo 0 >f", "chmod 600 f", "echo new >f", movetest.Tree{"f": "new"}, 0, nil},
	}
	var start, onA, onB strings.Builder
	want, notes, kept := movetest.Tree{}, 0, []string{}
	for _, row := range rows {
		start.WriteString("mkdir " + row.dir + "; (cd " + row.dir + "; " + row.start + ")\n")
		onA.WriteString("(cd " + row.dir + "; " + row.onA + ")\n")
		onB.WriteString("(cd " + row.dir + "; " + row.onB + ")\n")
		for path, text := range row.tree {
			want[row.dir+"/"+path] = text
		}
		notes, kept = notes+row.notes, append(kept, row.kept...)
	}
	f, a, b := apart(t, start.String(), onA.String(), onB.String())
	expect(t, "mode", b.Sh("stat -c %a attributes/f"), "600")
	expect(t, "equal files", a.Sh("ls equal; wc -l <equal/f; rm -r equal"), "f\ng\n99999")
	f.Converge()
	b.ExpectTree(want)
	b.ExpectConflicts(notes, kept...)
}

func TestAShellInsideAMergedDirectorySeesBothSides(t *testing.T) {
	f, a, b := movetest.Pair(t)
	f.Split()
	a.Sh("mkdir n; echo a >n/a")
	b.Sh("mkdir n; echo b >n/b")
	b.Resume()
	expect(t, "listing", a.Sh("cd n; ls >/dev/null; test ! -e b; movefs resume; movefs wait; echo c >c; cat a b c"), "a\nb\nc")
	f.Converge()
	b.ExpectTree(movetest.Tree{"n/a": "a", "n/b": "b", "n/c": "c"})
}

func TestAVersionHiddenByAnOpenWriterSurvivesADelete(t *testing.T) {
	f, a, b := movetest.Pair(t)
	a.Sh("echo 0 >f")
	f.Converge()
	a.Sh("exec 3>>f; echo unseen >" + b.Path("f") + "; movefs wait; test $(cat f) = 0; rm f")
	f.Converge()
	a.ExpectTree(movetest.Tree{"f": "unseen"})
}
