package fs_test

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// readSome makes one getdents call with a small buffer.
func readSome(dir *os.File) (entries []fuse.DirEntry) {
	buffer := make([]byte, 512)
	for rest := buffer[:must(unix.Getdents(int(dir.Fd()), buffer))]; len(rest) > 0; {
		var entry fuse.DirEntry
		rest = rest[entry.Parse(rest):]
		entries = append(entries, entry)
	}
	return entries
}

func readRest(dir *os.File) (entries []fuse.DirEntry) {
	for some := readSome(dir); len(some) > 0; some = readSome(dir) {
		entries = append(entries, some...)
	}
	return entries
}

func TestListingNeitherSkipsNorRepeats(t *testing.T) {
	a, b := mountPair(t)
	const files = 300
	for i := range files {
		a.write(fmt.Sprintf("d/%03d", i), "")
	}
	b.pull(a)
	b.list("d") // the listing below starts in the kernel's cache
	dir, seen := b.open("d", os.O_RDONLY), map[string]int{}
	for round, some := 0, readSome(dir); len(some) > 0; round, some = round+1, readSome(dir) {
		for _, entry := range some {
			seen[entry.Name]++
		}
		b.remove("d/" + some[len(some)-1].Name)
		a.write(fmt.Sprintf("d/%03d-new", round*37%files), "")
		b.pull(a)
		if round%2 == 0 {
			b.list("d")
		}
	}
	for i := range files {
		expect(t, fmt.Sprint("times listed: ", i), seen[fmt.Sprintf("%03d", i)], 1)
	}
}

func TestSeekAndRewindInAListing(t *testing.T) {
	d := mount(t)
	for i := range 60 {
		d.write(fmt.Sprint("d/", i), "")
	}
	dir := d.open("d", os.O_RDONLY)
	entries := readRest(dir)
	expect(t, "dots", entries[0].Name+entries[1].Name, "...")
	expect(t, "the inode of ..", entries[1].Ino, d.stat(".").Ino)
	for i := range slices.Backward(entries[1:]) {
		must(dir.Seek(int64(entries[i].Off), io.SeekStart))
		expect(t, "after seekdir", readSome(dir)[0], entries[i+1])
	}
	d.write("d/late", "")
	must(dir.Seek(0, io.SeekStart))
	expect(t, "names after rewinddir", len(readRest(dir)), len(entries)+1)
}

func TestTrashIsReadOnlyAndNeverStale(t *testing.T) {
	d := mount(t)
	expect(t, "before", d.list(".trash"), "")
	expect(t, "a name to come", d.exists(".trash/d"), false)
	d.write("d/f", "text")
	d.remove("d")
	expect(t, "root", d.list("."), "_conflicts")
	expect(t, "content", d.read(".trash/d/f"), "text")
	expectErrno(t, "write", errorOf(os.OpenFile(d.path(".trash/d/f"), os.O_WRONLY, 0)), syscall.EROFS)
	expectErrno(t, "truncate", os.Truncate(d.path(".trash/d/f"), 0), syscall.EROFS)
	expectErrno(t, "chmod", os.Chmod(d.path(".trash/d/f"), 0o600), syscall.EROFS)
	expectErrno(t, "create", os.WriteFile(d.path(".trash/new"), nil, 0o644), syscall.EROFS)
	expectErrno(t, "mkdir", os.Mkdir(d.path(".trash/d/new"), 0o755), syscall.EROFS)

	d.rename(".trash/d", "back")
	d.append("back/f", "!")
	d.write("back/g", "")
	expect(t, "restored", d.list("back")+" "+d.read("back/f"), "f g text!")
	expect(t, "after", d.list(".trash"), "")
}

func TestDirectoryHeldOpenCanBeRestored(t *testing.T) {
	d := mount(t)
	d.write("d/f", "")
	d.open("d", os.O_RDONLY)
	d.remove("d")
	must(d.replica.Commands().Restore("d"))
	check(t, d.server.Settle(t.Context()))
	d.write("d/g", "")
	expect(t, "listing", d.list("d"), "f g")
}

func TestConflictIsResolvedWithRename(t *testing.T) {
	a, b := sharing(t, "f")
	expect(t, "before", b.kept(), "")
	a.write("f", "a")
	b.write("f", "b")
	b.pull(a)
	expect(t, "kept", b.kept(), "a")
	b.rename("_conflicts/"+b.list("_conflicts"), "f")
	expect(t, "after", b.read("f")+b.kept(), "a")
	b.append("f", "!")
	expect(t, "after an edit", b.read("f")+b.kept(), "a!")
}

func TestThreadsOfAProcessDeleteAsOne(t *testing.T) {
	d := mount(t)
	names := []string{"d/1", "d/2", "d/3", "d"}
	for _, name := range names[:3] {
		d.write(name, "")
	}
	for _, name := range names {
		var thread sync.WaitGroup
		thread.Go(func() {
			runtime.LockOSThread() // and never unlocked, so that the thread ends
			if err := os.Remove(d.path(name)); err != nil {
				t.Error(err)
			}
		})
		thread.Wait()
	}
	must(d.replica.Commands().Restore("d"))
	check(t, d.server.Settle(t.Context()))
	expect(t, "restored", d.list("d"), "1 2 3")
}

func TestNamesAreBytes(t *testing.T) {
	d := mount(t)
	names := []string{"\x01\n", "A", "a", "e\u0301", strings.Repeat("x", 255), "\u00e9", "\xff"}
	for _, name := range names {
		d.write("d/"+name, name)
	}
	d.restart()
	expect(t, "listing", d.list("d"), strings.Join(names, " "))
}
