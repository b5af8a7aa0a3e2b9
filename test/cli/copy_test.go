package cli

import (
	"testing"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/internal/dev/movetest"
)

const makeOriginal = `mkdir -p original/{docs/empty,sealed}; cd original
echo text >docs/plan; ln docs/plan twin; ln -s ../nowhere docs/link; mkfifo pipe; echo odd >$'\xff\n'
head -c 3M /dev/urandom >big; truncate -s 100G sparse; echo middle | dd of=sparse bs=1M seek=5 conv=notrunc
echo x >sealed/f; chmod 400 sealed/f; chmod 500 sealed; touch -d '1969-01-02 03:04:05.678' docs/plan docs`

// inventory describes everything below a directory but _conflicts.
func inventory(f *movetest.Folder, dir string) string {
	return sh(f, "cd "+dir+`; (find . -mindepth 1 -name _conflicts -prune -o -type d -printf '%p %m %T@\n' -o -printf '%p %y %m %T@ %n %s %l\n'
		find . -type f -size -10M -exec sha256sum {} +; head -c 6M sparse | sha256sum) | sort`)
}

func TestImportThenExportKeepsEverything(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a")
	sh(f, makeOriginal)
	t.Cleanup(func() { f.Try("chmod", "u+w", "original/sealed", "live/sealed", "rescued/sealed") })
	hasXattrs := unix.Setxattr(f.Path("original/big"), "user.tag", []byte("red"), 0) == nil
	want := inventory(f, "original")

	expectText(t, onTerminal(t, f, "movefs import original/ a"), "% importing", "Imported 8 files")
	expectText(t, sh(f, "movefs import original a"), "Imported 0 files")
	sh(f, "movefs export a live")
	a.Stop()
	sh(f, "movefs export --state a.state rescued")
	a.Start()
	for _, dir := range []string{"original", "a", "live", "rescued"} {
		if got := inventory(f, dir); got != want {
			t.Errorf("%s has\n%s\nwant\n%s", dir, got, want)
		}
		tag := make([]byte, 3)
		if _, err := unix.Getxattr(f.Path(dir+"/big"), "user.tag", tag); hasXattrs && string(tag) != "red" {
			t.Errorf("the attribute in %s: %q, %v", dir, tag, err)
		}
		sh(f, "test $(du -m "+dir+"/sparse | cut -f1) -lt 10")
	}
	expectAbsent(t, f.Path("rescued/_conflicts"), f.Path("rescued/.trash"))
}

func TestCopiesOverwriteNothing(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a")
	sh(f, "mkdir -p in/d outside; echo new >in/f; echo 1 >in/g; echo 2 >in/d/h; echo old >a/f; ln -s ../outside a/d")
	expectFailure(t, trySh(f, "movefs import in a"), "2 entries", "f: something else", "d: something else")
	a.ExpectTree(movetest.Tree{"f": "old", "g": "1", "d": "-> ../outside"})
	expectAbsent(t, f.Path("outside/h"))
	expectFailure(t, trySh(f, "movefs import . a/sub"), "into itself")
	expectFailure(t, trySh(f, "movefs import missing a/sub"), "missing")
	expectFailure(t, trySh(f, "movefs export a in"), "not empty")
	expectFailure(t, trySh(f, "movefs export a a/sub"), "inside the folder")
	expectAbsent(t, a.Path("sub"))
}

func TestExportKeepsTheLosingVersion(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	f.Split()
	a.Sh("echo first >f")
	b.Sh("echo second >f")
	f.Heal()
	b.Kill()
	expectText(t, sh(f, "movefs export --state b.state out; cat out/f out/_conflicts/*"), "second\nfirst")
}
