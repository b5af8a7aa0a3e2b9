package treecopy

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/control"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// makeSource returns a directory with a, a hard link z/twin to it, and more.
func makeSource(t *testing.T) string {
	t.Helper()
	top, old := t.TempDir(), time.Unix(1e9, 5)
	at := func(name string) string { return filepath.Join(top, name) }
	must(t,
		os.MkdirAll(at("dir/sub"), 0o755), os.Mkdir(at("z"), 0o750),
		os.WriteFile(at("a"), []byte("linked"), 0o640), os.Link(at("a"), at("z/twin")),
		os.WriteFile(at("dir/sub/big"), []byte(strings.Repeat("long", 1<<19)), 0o755), os.Symlink("sub", at("dir/link")),
		os.Chtimes(at("a"), old, old), os.Chtimes(at("dir/sub"), old, old), os.Chtimes(at("dir"), old, old),
	)
	return top
}

func describeTree(t *testing.T, top string) string {
	t.Helper()
	var text strings.Builder
	must(t, filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == top {
			return err
		}
		it, err := diskItem(path)
		fmt.Fprintf(&text, "%s %o %d %v linked=%v\n", path[len(top):], it.mode, it.size, it.mtime, it.identity != [2]uint64{})
		return err
	}))
	return text.String()
}

// importUntil runs an import, and calls interrupt from its step-th report of
// progress. It reports whether there were that many.
func importUntil(ctx context.Context, from, to, device string, step int, interrupt func()) (reached bool) {
	var importer sync.WaitGroup
	importer.Go(func() {
		_, _ = Import(ctx, from, to, device, func(control.Progress) { // the caller looks at what it left
			if step--; step == -1 {
				reached = true
				interrupt()
			}
		})
	})
	importer.Wait()
	return reached
}

func importWhole(t *testing.T, from, to, device string) control.Copied {
	t.Helper()
	copied, err := Import(t.Context(), from, to, device, func(control.Progress) {})
	must(t, err)
	return copied
}

func parts(to string) []string {
	found, _ := filepath.Glob(filepath.Join(to, "dir/sub/.movefs-part-*")) // the pattern is valid
	return found
}

// stopInBigFile starts an import, and calls then while dir/sub/big is half written.
func stopInBigFile(t *testing.T, from, to, device string, then func()) {
	t.Helper()
	var importer sync.WaitGroup
	once := sync.OnceFunc(then)
	importer.Go(func() {
		copied, err := Import(t.Context(), from, to, device, func(control.Progress) {
			if len(parts(to)) > 0 {
				once()
			}
		})
		if err != nil || len(copied.Failures) > 1 {
			t.Errorf("the import gave %v and %v", err, copied.Failures)
		}
	})
	importer.Wait()
}

func TestAnImportStoppedAtAnyStepFinishesWhenRunAgain(t *testing.T) {
	from := makeSource(t)
	want := describeTree(t, from)
	for _, how := range []string{"killed", "cancelled"} {
		for step, reached := 0, true; reached; step++ {
			to := t.TempDir()
			ctx, cancel := context.WithCancel(t.Context())
			reached = importUntil(ctx, from, to, "a", step, map[string]func(){"killed": runtime.Goexit, "cancelled": cancel}[how])
			cancel()
			copied := importWhole(t, from, to, "a")
			if got := describeTree(t, to); got != want || len(copied.Failures) > 0 {
				t.Fatalf("%s at step %d, the second run gave %v and\n%swant\n%s", how, step, copied.Failures, got, want)
			}
		}
	}
}

func TestAFileThatTakesTheNameMeanwhileIsKept(t *testing.T) {
	from, to := makeSource(t), t.TempDir()
	path := filepath.Join(to, "dir/sub/big")
	var writeErr error
	stopInBigFile(t, from, to, "a", func() { writeErr = os.WriteFile(path, []byte("long"), 0o600) })
	copied := importWhole(t, from, to, "a")
	text, err := os.ReadFile(path)
	must(t, writeErr, err)
	if string(text) != "long" || len(copied.Failures) != 1 || len(parts(to)) > 0 {
		t.Errorf("the file has %d bytes; failures: %v; parts: %v", len(text), copied.Failures, parts(to))
	}
}

func TestOnlyAbandonedPartsOfThisDeviceAreRemoved(t *testing.T) {
	from, to, other := makeSource(t), t.TempDir(), t.TempDir()
	must(t, os.MkdirAll(filepath.Join(other, "dir/sub"), 0o755))
	stopInBigFile(t, from, to, "a", func() {
		if _, err := Import(t.Context(), other, to, "a", func(control.Progress) {}); err != nil || len(parts(to)) != 1 {
			t.Errorf("an import beside a running one gave %v, and left the parts %v", err, parts(to))
		}
	})

	to = t.TempDir()
	for step := 0; len(parts(to)) == 0; step++ {
		if !importUntil(t.Context(), from, to, "b", step, runtime.Goexit) {
			t.Fatal("no killed import left a part")
		}
	}
	if importWhole(t, from, to, "a"); len(parts(to)) != 1 {
		t.Error("the part of another device was removed")
	}
}

func TestWhatAPersonMadeKeepsItsAttributesAndGetsNoLinks(t *testing.T) {
	from, to := makeSource(t), t.TempDir()
	must(t, os.Mkdir(filepath.Join(to, "z"), 0o700), os.WriteFile(filepath.Join(to, "a"), []byte("linked"), 0o600))
	if copied := importWhole(t, from, to, "a"); len(copied.Failures) > 0 {
		t.Fatal(copied.Failures)
	}
	for name, mode := range map[string]uint32{"z": syscall.S_IFDIR | 0o700, "a": syscall.S_IFREG | 0o600} {
		it, err := diskItem(filepath.Join(to, name))
		must(t, err)
		if it.mode != mode || it.identity != [2]uint64{} {
			t.Errorf("%s has mode %o and link identity %v", name, it.mode, it.identity)
		}
	}
}
