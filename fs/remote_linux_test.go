package fs_test

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/internal/dev/movetest"
)

// sharing returns two devices that both show these files, each holding "old".
func sharing(t *testing.T, names ...string) (a, b *device) {
	t.Helper()
	a, b = mountPair(t)
	for _, name := range names {
		a.write(name, "old")
	}
	b.pull(a)
	for _, name := range names {
		expect(t, name, b.read(name), "old")
	}
	return a, b
}

func (d *device) append(name, text string) {
	d.t.Helper()
	file := d.open(name, os.O_WRONLY|os.O_APPEND)
	must(file.WriteString(text))
	check(d.t, file.Close())
}

func TestRemoteChangesReplaceCachedAnswers(t *testing.T) {
	a, b := sharing(t, "d/edited", "d/removed", "d/moved", "d/chmod")
	check(t, os.Link(b.path("d/edited"), b.path("link")))
	expect(t, "a name to come", b.exists("d/new"), false)
	b.list("d")

	a.write("d/edited", "new")
	a.write("d/new", "new")
	a.remove("d/removed")
	a.rename("d/moved", "d/there")
	check(t, os.Chmod(a.path("d/chmod"), 0o600))
	b.pull(a)

	expect(t, "old names", b.exists("d/removed") || b.exists("d/moved"), false)
	expect(t, "content", b.read("d/edited")+b.read("link")+b.read("d/new"), "newnewnew")
	expect(t, "mode", b.stat("d/chmod").Mode&0o777, 0o600)
	expect(t, "listing", b.list("d"), "chmod edited new there")
}

func TestReaderKeepsItsVersion(t *testing.T) {
	a, b := mountPair(t)
	old := strings.Repeat("o", 1<<20)
	a.write("f", old)
	b.pull(a)
	reader := b.open("f", os.O_RDONLY)
	must(reader.Read(make([]byte, 1)))

	a.write("f", "new")
	b.pull(a)
	expect(t, "by name", b.read("f"), "new")
	expect(t, "the reader has the old bytes", readAll(reader) == old, true)
	expect(t, "its size", fstat(reader).Size, 1<<20)
	expect(t, "its inode number", fstat(reader).Ino, b.stat("f").Ino)
}

func TestReaderFollowsAppendsFromBothSides(t *testing.T) {
	a, b := sharing(t, "log")
	reader, want := b.open("log", os.O_RDONLY), "old"
	for i := range 6 {
		line := strings.Repeat(fmt.Sprint(i), 1500)
		want += line
		if i == 3 {
			b.append("log", line)
			a.pull(b)
		} else {
			a.append("log", line)
			b.pull(a)
		}
		movetest.Eventually(t, fmt.Sprint("append ", i), func() bool { return fstat(reader).Size == int64(len(want)) })
		expect(t, "content", readAll(reader), want)
	}
}

func TestRemoteVersionWaitsForWriters(t *testing.T) {
	a, b := sharing(t, "idle", "busy")
	idle, busy := b.open("idle", os.O_RDWR), b.open("busy", os.O_RDWR)
	a.write("idle", "theirs")
	a.write("busy", "theirs")
	b.pull(a)
	expect(t, "while open", b.read("idle")+b.read("busy"), "oldold")

	must(busy.WriteString("O"))
	check(t, busy.Close())
	check(t, idle.Close())
	movetest.Eventually(t, "the remote version", func() bool { return b.read("idle") == "theirs" })
	expect(t, "the written file", b.read("busy"), "Old")
	expect(t, "conflicts", b.kept(), "theirs")
}

func TestDeleteSparesAVersionThatWasWaiting(t *testing.T) {
	a, b := sharing(t, "f")
	writer := b.open("f", os.O_RDWR)
	a.write("f", "unseen")
	b.pull(a)
	b.remove("f")
	must(writer.WriteString("private"))
	check(t, writer.Close())
	a.pull(b)
	b.pull(a)
	expect(t, "content", a.read("f")+b.read("f"), "unseenunseen")
}

func TestOpenFilesOutliveARemoteDelete(t *testing.T) {
	a, b := sharing(t, "d/read", "d/written")
	reader, writer := b.open("d/read", os.O_RDONLY), b.open("d/written", os.O_RDWR)
	a.remove("d")
	b.pull(a)
	expect(t, "deleted", b.exists("d"), false)
	expect(t, "content", readAll(reader), "old")
	expect(t, "links", fstat(reader).Nlink, 0)

	must(writer.WriteString("unseen"))
	check(t, writer.Close())
	check(t, b.server.Settle(t.Context()))
	expect(t, "brought back", b.list("d")+" "+b.read("d/written"), "written unseen")
}

// location is what getcwd would give a process in dir.
func location(dir *os.File) string { return must(os.Readlink(fmt.Sprint("/proc/self/fd/", dir.Fd()))) }

func createIn(t *testing.T, dir *os.File, name string) {
	t.Helper()
	check(t, unix.Close(must(unix.Openat(int(dir.Fd()), name, unix.O_CREAT|unix.O_WRONLY|unix.O_CLOEXEC, 0o644))))
}

func TestWorkingDirectoryFollowsRemoteMoves(t *testing.T) {
	a, b := sharing(t, "top/sub/f", "other/g")
	cwd := b.open("top/sub", os.O_RDONLY)
	a.rename("top", "other/moved")
	a.write("top/impostor", "")
	b.pull(a)
	expect(t, "location", location(cwd), b.path("other/moved/sub"))

	check(t, unix.Renameat2(unix.AT_FDCWD, a.path("top"), unix.AT_FDCWD, a.path("other"), unix.RENAME_EXCHANGE))
	b.pull(a)
	expect(t, "location after an exchange", location(cwd), b.path("top/moved/sub"))
	createIn(t, cwd, "../made")
	expect(t, "listings", b.list("top/moved")+", "+b.list("other"), "made sub, impostor")
}

// The kernel carries a directory only at a moment when nobody has its old parent locked.
func TestWorkingDirectoryLeavesABusyParent(t *testing.T) {
	a, b := sharing(t, "p/d/f", "q/g")
	cwd := b.open("p/d", os.O_RDONLY)
	var done atomic.Bool
	var writer sync.WaitGroup
	defer writer.Wait()
	defer done.Store(true)
	for _, own := range []string{b.path("p/one"), b.path("p/two")} {
		writer.Go(func() {
			for !done.Load() {
				if err := errors.Join(os.Symlink("target", own), os.Remove(own)); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	for round, from, to := 0, "p/d", "q/d"; round < 20; round, from, to = round+1, to, from {
		a.rename(from, to)
		b.pull(a)
		expect(t, "location", location(cwd), b.path(to))
	}
}

func TestWorkingDirectoryFollowsAMerge(t *testing.T) {
	a, b := mountPair(t)
	cwds := map[*device]*os.File{}
	for _, d := range []*device{a, b} {
		d.write("n/s/"+d.name, "")
		expect(t, "before", d.exists("n/s/a") && d.exists("n/s/b"), false)
		cwds[d] = d.open("n/s", os.O_RDONLY)
	}
	a.pull(b)
	b.pull(a)
	for d, cwd := range cwds {
		expect(t, "location", location(cwd), d.path("n/s"))
		expect(t, "merged", d.exists("n/s/a") && d.exists("n/s/b"), true)
		createIn(t, cwd, d.name+"2")
	}
	a.pull(b)
	b.pull(a)
	expect(t, "listings", a.list("n/s")+", "+b.list("n/s"), "a a2 b b2, a a2 b b2")
}

// Readers and listers race with a stream of versions. Each open must see one
// version whole, and nothing stale may be left once the stream has ended.
func TestRacingReadersSeeWholeVersions(t *testing.T) {
	a, b := mountPair(t)
	version := func(i int) string { return strings.Repeat(string(rune('A'+i%26)), 5000+i%26*700) }
	a.write("f", version(0))
	b.pull(a)
	var stop atomic.Bool
	var racers sync.WaitGroup
	defer racers.Wait()
	defer stop.Store(true)
	racers.Go(func() {
		for !stop.Load() {
			if text, err := os.ReadFile(b.path("f")); err != nil || len(text) == 0 || string(text) != version(int(text[0]-'A')) {
				t.Errorf("read %d bytes that are no version: %v", len(text), err)
				return
			}
		}
	})
	racers.Go(func() {
		for !stop.Load() {
			_, _ = os.ReadDir(b.dir) // only to fill the cache
			b.exists("blink")
		}
	})
	for i := 1; i <= 150; i++ {
		a.write("f", version(i))
		check(t, os.Chmod(a.path("f"), os.FileMode(0o600+i%64)))
		if a.remove("blink"); i%2 == 0 {
			a.write("blink", "")
		}
		b.pull(a)
		expect(t, "size", b.stat("f").Size, int64(len(version(i))))
		expect(t, "mode", b.stat("f").Mode&0o777, uint32(0o600+i%64))
		expect(t, "name", b.exists("blink"), i%2 == 0)
		expect(t, "listed", strings.Contains(b.list("."), "blink"), i%2 == 0)
	}
}

func TestOpenNeverFailsOnARemoteChange(t *testing.T) {
	a, b := sharing(t, "f")
	var stop atomic.Bool
	var opener sync.WaitGroup
	defer opener.Wait()
	defer stop.Store(true)
	opener.Go(func() {
		for !stop.Load() {
			fd, err := unix.Open(b.path("f"), unix.O_WRONLY|unix.O_CREAT|unix.O_CLOEXEC, 0o644)
			if err != nil || unix.Close(fd) != nil {
				t.Errorf("open: %v", err)
				return
			}
		}
	})
	for i := range 200 {
		a.write("f", fmt.Sprint(i))
		b.receive(a)
	}
	stop.Store(true)
	movetest.Eventually(t, "the last version", func() bool { return b.read("f") == "199" })
	expect(t, "conflicts", b.kept(), "")
}

func TestMissingContentGivesEIOAndNamesTheFile(t *testing.T) {
	a, b := mountPair(t)
	a.write("d/far\naway", strings.Repeat("content", 100_000))
	b.receiveRecords(a)
	check(t, b.replica.Arrived(must(b.replica.Wants("", 10))))
	check(t, b.server.Settle(t.Context()))
	expectErrno(t, "read", errorOf(os.ReadFile(b.path("d/far\naway"))), syscall.EIO)
	expect(t, "the log names it", strings.Contains(b.log.String(), `file="d/far\naway"`), true)

	b.source.Store(a.store)
	expect(t, "once it can be fetched", len(b.read("d/far\naway")), 700_000)
}
