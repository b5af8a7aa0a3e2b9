package local_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

var seed = flag.Uint64("seed", 1, "seed of the random rules")

func TestLocalFilesStayHere(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	a.Sh(`echo old >old.o; printf '*.o\nbuild/\n' >.movefsignore; mkdir app; echo c >app/x.c`)
	expectFormat(t, a, "1")
	a.Sh(`echo 1 >app/x.o; echo 2 >app/x.o; mkdir -p app/build/deep .Trash-1000/files; echo b >app/build/deep/f; echo new >old.o
		echo t >thrown; mv thrown .Trash-1000/files; ln app/x.o app/linked`)
	expectFormat(t, a, "2")
	f.Sync()
	expectOutput(t, b, files+"; cat old.o app/linked", "app/linked app/x.c old.o\nnew\n2")
	expectFormat(t, b, "1")
	if s := a.Status(); s.OnlyHere.Files > 0 || s.Peers[0].Needs.Files > 0 || len(s.Problems) > 0 {
		t.Errorf("local files show in status: %+v", s)
	}
	a.CLI("wait", "--safe")

	b.Sh("mv app site")
	f.Sync()
	a.Kill()
	a.AwaitExit()
	f.Run("movefs", "export", "--state", a.State, f.Path("out"))
	a.Start()
	expectOutput(t, a, "cat {.,../out}/{site/x.o,site/build/deep/f,.Trash-1000/files/thrown} | xargs", "2 b t 2 b t")
	a.Sh("rm site/x.o; test ! -e .trash/site/x.o; mv site/build site/dist")
	f.Sync()
	expectOutput(t, b, files, "old.o site/dist/deep/f site/linked site/x.c")
	a.CLI("fsck")
	b.CLI("fsck")
}

func TestASharedEntryAtALocalName(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	b.Pause()
	a.Sh(`echo '*.o' >.movefsignore; for k in both current other; do echo local >$k.o; done`)
	b.Sh(`for k in both current other; do echo shared >$k.o; done`)
	b.Resume()
	f.Sync()
	expectOutput(t, a, "cat both.o _conflicts/both.*", "local\nshared")
	b.ExpectConflicts(0)
	if !hasProblem(a, control.NameCovered, "both.o is local here, and b has") {
		t.Fatalf("problems: %v", a.Status().Problems)
	}
	expectSaid(t, a, "movefs conflicts", 0, "something local has that name on this device", "delete the local one for good")
	a.Sh(`for k in both current other; do movefs resolve $k.o --keep $k; done`)
	f.Sync()
	expectOutput(t, a, "cat both.o both.*.o current.o other.o | xargs", "local shared local shared")
	expectOutput(t, b, "cat both.*.o other.o .trash/current.o | xargs; ls *.o | wc -l", "shared shared shared\n2")
	if problems := a.Status().Problems; len(problems) > 0 {
		t.Errorf("problems remain: %v", problems)
	}

	expectSaid(t, a, "echo mine >_conflicts/mine; movefs conflicts", 0, "a put a file into _conflicts", "move it into the folder")
	expectOutput(t, a, "movefs resolve _conflicts/mine --keep both >/dev/null; cat mine; ls _conflicts", "mine")
}

func TestStatusNamesRulesThatCannotBeUsed(t *testing.T) {
	t.Parallel()
	a := movetest.New(t).Start("a")
	a.Sh(`mkdir d big; printf '*.o \r\n[a\r\n' | iconv -t UTF-16 >d/.movefsignore; truncate -s 2M big/.movefsignore; touch d/x.o big/x.o`)
	expectSaid(t, a, "movefs status", 0, "line 2 of d/.movefsignore ([a): it has an unclosed bracket", "big/.movefsignore cannot be read (it is larger than")
	expectSaid(t, a, "movefs ignore --check d/x.o", 0, "d/x.o is local: line 1 of d/.movefsignore (*.o) matches it.")
	a.Sh(`echo '*.o' >d/.movefsignore; rm -r big`)
	if a.Status().Has(control.IgnoreRules) {
		t.Errorf("problems remain: %v", a.Status().Problems)
	}
}

// The other device must get exactly what git would add, from nested files of random rules.
func TestNestedRulesAgreeWithGit(t *testing.T) {
	t.Parallel()
	movetest.NeedTools(t, "git")
	t.Logf("replay with -seed %d", *seed)
	r := rand.New(rand.NewPCG(*seed, 0))
	pick := func(from ...string) string { return from[r.IntN(len(from))] }
	f, a, b := movetest.Pair(t)
	a.Sh("echo '#!gitignore' >.movefsignore; git init -q ../plain")
	var fill func(dir string, depth int)
	fill = func(dir string, depth int) {
		var rules string
		for range r.IntN(4) {
			rules += pick("", "", "!") + pick("", "", "/", "**/", "a/", "*/") + pick("a", "b", "?", "*.o", "[cd]", "c*", "b/**", "\\\xff") + pick("", "", "/") + "\n"
		}
		write := func(top, name, text string) {
			if err := errors.Join(os.MkdirAll(path.Join(top, dir), 0o755), os.WriteFile(path.Join(top, dir, name), []byte(text), 0o644)); err != nil {
				t.Fatal(err)
			}
		}
		write(f.Path("plain"), ".gitignore", rules)
		write(a.Dir, pick(".gitignore", ".movefsignore"), rules)
		for _, name := range []string{"a", "b", "c.o", "d", "\xff"} {
			if depth > 0 && r.IntN(2) == 0 {
				fill(path.Join(dir, name), depth-1)
			} else {
				write(f.Path("plain"), name, "")
				write(a.Dir, name, "")
			}
		}
	}
	for i := range 6 {
		fill(fmt.Sprint(i), 3)
	}
	f.Sync()
	want := strings.Fields(a.Sh(`cd ../plain; git ls-files -oz --exclude-standard | tr '\0' '\n' | grep -av gitignore | LC_ALL=C sort`))
	if got, all := strings.Fields(b.Sh(files)), strings.Fields(a.Sh(files)); !slices.Equal(got, want) || len(all) == len(got) {
		t.Errorf("of %d files, b has\n%q\nand git would add\n%q", len(all), got, want)
	}
}
