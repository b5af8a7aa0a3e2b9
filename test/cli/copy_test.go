package cli

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"syscall"
	"testing"
	"time"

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

// makeManyKinds has hard links whose names are far apart in the order of copying.
const makeManyKinds = `mkdir original; cd original; truncate -s 1M sparse
for d in $(seq 10 19); do
	mkdir -p $d/sub; head -c 100K /dev/urandom >$d/big; echo $d >$d/sub/small; ln -s big $d/link; mkfifo $d/pipe
	ln $d/big twin$d; chmod 751 $d/big; chmod 550 $d/sub; touch -hd 2001-02-03 $d/* $d
done`

var importSeed = flag.Uint64("import-seed", 0, "the seed that picks when imports are interrupted; 0 draws one")

func TestAnInterruptedImportFinishesWhenRunAgain(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a")
	sh(f, makeManyKinds)
	t.Cleanup(func() { f.Try("chmod", "-R", "u+w", "original") })
	want, seed := inventory(f, "original"), cmp.Or(*importSeed, rand.Uint64())
	t.Logf("replay with -import-seed %d", seed)
	random := rand.New(rand.NewPCG(seed, 0))

	for round, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGINT, syscall.SIGQUIT, syscall.SIGKILL, syscall.SIGTERM} {
		into, toDaemon := fmt.Sprint("a/", round), round >= 3
		for dir := 10 + random.IntN(3); dir < 18; dir += 3 + random.IntN(3) {
			importer := f.Command(t.Context(), "movefs", "import", "original", into)
			if err := importer.Start(); err != nil {
				t.Fatal(err)
			}
			awaitName(t, f.Path(fmt.Sprint(into, "/", dir, []string{"", "/big", "/link", "/sub"}[random.IntN(4)])))
			if toDaemon {
				a.Signal(signal)
				a.AwaitExit()
			} else {
				_ = importer.Process.Signal(signal) // it may have finished
			}
			_ = importer.Wait() // as above
			if toDaemon {
				a.Start() // which refuses if the importer wrote beneath the mount
			}
		}
		sh(f, "movefs import original "+into)
		if got := inventory(f, into); got != want {
			t.Fatalf("after %v (to the daemon: %v), the folder has\n%s\nwant\n%s", signal, toDaemon, got, want)
		}
	}
}

// awaitName does not pause between looks, or the import would be over.
func awaitName(t *testing.T, path string) {
	t.Helper()
	for deadline := time.Now().Add(movetest.Patience); unix.Lstat(path, new(unix.Stat_t)) != nil; runtime.Gosched() {
		if time.Now().After(deadline) {
			t.Fatalf("%s never appeared", path)
		}
	}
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
