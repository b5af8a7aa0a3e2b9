package cli

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/dev/movetest"
)

func now() string { return time.Now().Format(time.RFC3339Nano) }

// details lists all that a rewind must give back, in a directory of d.
func details(d *movetest.Device, dir string) string {
	return d.Sh("cd " + dir + `; find . -name _conflicts -prune -o -type d -printf '%p %m\n' -o -printf '%p %y %m %n %T@ %l\n' | sort
		find . -name _conflicts -prune -o -type f -exec md5sum {} + | sort`)
}

func TestAWreckedFolderIsBrowsedComparedAndRewound(t *testing.T) {
	f, a, b := movetest.Pair(t)
	a.Sh(`mkdir -p d/e keep; seq 5 >d/text; echo 1 >d/e/1; echo 2 >d/e/2; ln d/e/2 keep/link; ln -s d/text sym
		head -c 600K /dev/urandom >big; chmod 600 d/e/1; touch -d 2020-01-01 d/text; echo x >x; echo y >y`)
	f.Sync()
	good, then := details(b, "."), now()
	a.Sh(`sed -i s/3/three/ d/text; echo junk >big; mv big big.locked; chmod 644 d/e/1; echo junk >d/e/2; rm sym; mkdir sym
		mv x z; mv y x; mv z y; mkdir new; mv d/e new/; echo pay >new/READ; rm -r keep`)
	f.Sync()
	wrecked := details(b, ".")

	expectEqual(t, "the past", details(b, ".movefs/at/"+then), good)
	expectEqual(t, "the changes", b.CLI("diff", "--at", then), strings.Join([]string{
		"moved    big -> big.locked (content)", "changed  d/text", "deleted  keep/", "deleted  keep/link", "added    new/",
		"added    new/READ", "moved    d/e/ -> new/e/", "changed  new/e/1 (attributes)", "changed  new/e/2", "deleted  sym",
		"added    sym/", "moved    y -> x", "moved    x -> y",
	}, "\n"))
	expectText(t, b.CLIAt("diff", "d/text", "--at", then), " 2\n-3\n+three\n 4")
	expectText(t, b.CLIAt("diff", "big.locked", "--at", then, "--json"), `"change": "moved"`, `"from": "big"`, `"content": true`)
	expectText(t, b.CLI("restore", "--at", then, "--dry-run"), "move to .trash  new/READ", "bring back      keep/link", "move back       new/e/ -> d/e/")
	expectEqual(t, "after a dry run", details(b, "."), wrecked)

	b.CLI("export", f.Path("all"), "--at", then)
	expectEqual(t, "the export", details(b, f.Path("all")), good)
	b.CLI("export", f.Path("part"), "--at", then, "--only", "d/e")
	b.CLI("export", f.Path("one"), "--only", "new/READ")
	expectEqual(t, "parts", b.Sh("cd "+f.Scratch+"; cat part/* one/READ"), "1\n2\npay")
	expectFailure(t, b.TryCLI("export", "", f.Path("none"), "--only", "keep"), "keep: no such file")

	undo := b.TryCLI("restore", "", "--at", then).Stderr
	f.Sync()
	expectEqual(t, "rewound", details(a, "."), good)
	expectEqual(t, "the trash", a.Sh("cat .trash/new/READ"), "pay")
	expectText(t, b.CLI("restore", "--at", then), "Nothing to do")
	b.Sh(strings.TrimPrefix(undo, "To undo that: "))
	f.Sync()
	expectEqual(t, "undone", details(a, "."), wrecked)
}

func TestARewindOfAPartLeavesTheRestAndLocalFiles(t *testing.T) {
	a := movetest.New(t).Start("a")
	a.Sh("mkdir in out; echo '*.o' >.movefsignore; echo 1 >in/left; echo 2 >out/came; echo 3 >out/other; echo 4 >in/built")
	then := now()
	a.Sh("mv in/left out; mv out/came in; echo junk >out/other; echo o >in/x.o; mkdir later; mv out/other later/")
	expectFailure(t, a.TryCLI("restore", "later/other", "--at", then), "what is there now was out/other")
	expectFailure(t, a.TryCLI("restore", "later", "--at", then), "nothing was at later")
	a.CLIAt("restore", "in", "--at", then)
	a.ExpectTree(movetest.Tree{".movefsignore": "*.o", "in/left": "1", "in/built": "4", "in/x.o": "o", "out/came": "2", "later/other": "junk"})
	expectEqual(t, "local files in the past", a.Sh("ls .movefs/at/now/in"), "built\nleft")

	a.CLIAt("ignore", "in/built")
	a.Sh("echo mine >in/built")
	expectFailure(t, a.TryCLI("restore", "in", "--at", then), "in/built: a local file has its name")
	expectEqual(t, "the local file", a.Sh("cat in/built"), "mine")
}

func TestThePastIsReadOnlyUnlistedAndBounded(t *testing.T) {
	f := movetest.New(t)
	a := f.Start("a")
	a.Sh("mkdir d; echo 1 >d/f; echo secret >gone")
	then := now()
	past := ".movefs/at/" + then
	a.Sh("echo 2 >d/f; rm gone")
	for _, change := range []string{"echo x >P/d/f", "touch P/new", "rm P/d/f", "chmod 600 P/d/f", "mv P/d/f g", "mv d/f P/", "ln P/d/f g", "mkdir .movefs/x"} {
		expectText(t, a.TrySh(strings.ReplaceAll(change, "P", past)).Stderr, "Read-only file system")
	}
	expectEqual(t, "listings", a.Sh("ls -A . .movefs | xargs; ls .movefs/at | wc -l; cd "+past+"/d; ls -A ..| xargs; cat f"), ".: _conflicts d .movefs: at\n1\n_conflicts d gone\n1")
	expectEqual(t, "a copy back", a.Sh("cp "+past+"/d/f d/f; cat d/f"), "1")

	for _, when := range []string{"2199-01-01", "2001-01-01", "0001-01-01T00:00:00Z", "03/04"} {
		expectText(t, a.TryCLI("restore", "", "--at", when).Stderr, "can go back to any time between")
		if _, err := os.Stat(a.Path(".movefs/at/" + when)); !os.IsNotExist(err) {
			t.Errorf("at %s: %v", when, err)
		}
	}

	a.Sh("rm .trash/gone")
	a.CLI("gc")
	a.Stop()
	a.CLI("export", f.Path("offline"), "--at", then)
	a.Start()
	expectEqual(t, "after deleting for good", a.Sh("ls "+past+" | xargs; cat "+f.Path("offline/d/f")), "_conflicts d\n1")

	a.Sh("mkdir real; echo mine >real/at; mv -T real .movefs")
	expectEqual(t, "a real .movefs", a.Sh("cat .movefs/at"), "mine")
}

func TestAFileHeldOpenIsRewoundToWhatWasSynced(t *testing.T) {
	a := movetest.New(t).Start("a")
	image, err := os.Create(a.Path("image"))
	if err != nil {
		t.Fatal(err)
	}
	var moments []string
	for _, text := range []string{"one", "two", "bad"} {
		if _, err := image.WriteAt([]byte(text), 0); err != nil || image.Sync() != nil {
			t.Fatal("cannot write the image:", err)
		}
		moments = append(moments, now())
	}
	if err := image.Close(); err != nil {
		t.Fatal(err)
	}
	a.CLI("gc")
	a.CLIAt("restore", "image", "--at", moments[1])
	expectEqual(t, "the image", a.Sh("cat image .movefs/at/"+moments[0]+"/image"), "twoone")
}
