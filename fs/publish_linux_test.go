package fs_test

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/internal/dev/movetest"
)

const create = os.O_RDWR | os.O_CREATE

// flush closes a copy of the descriptor, as a shell does after a redirection.
func flush(file *os.File) error { return unix.Close(must(unix.Dup(int(file.Fd())))) }

func TestOneOpenIsOneVersion(t *testing.T) {
	d := mount(t)
	d.write("f", "1")
	for _, text := range []string{"2", "3"} {
		file := d.open("f", os.O_WRONLY|os.O_TRUNC)
		check(t, flush(file))
		expect(t, "published by the first flush", d.published("f"), "")
		must(file.WriteString(text))
		check(t, file.Sync())
		must(file.WriteString(text))
		check(t, file.Close())
	}
	check(t, d.open("f", os.O_RDWR).Close())
	expect(t, "history", d.history("f"), "1,22,33")
}

func TestFileHeldOpenIsPublished(t *testing.T) {
	d := mount(t)
	must(d.open("log", create).WriteString("line"))
	movetest.Eventually(t, "the version", func() bool { return d.published("log") == "line" })
}

func TestFilePublishedWhileItStreamsHasOneVersion(t *testing.T) {
	d := mount(t)
	file, line := d.open("stream", create), strings.Repeat("a line of sixteen", 1<<16)
	for range 70 {
		must(file.WriteString(line))
	}
	check(t, file.Close())
	expect(t, "versions", len(must(d.replica.Commands().History("stream"))), 1)
	expect(t, "whole", d.published("stream") == strings.Repeat(line, 70), true)
}

func TestKeptVersionOpenForWritingOutlivesItsReplacement(t *testing.T) {
	a, b := sharing(t, "f")
	a.write("f", "a")
	b.write("f", "b")
	b.pull(a)
	name := "_conflicts/" + b.list("_conflicts")
	file := b.open(name, os.O_WRONLY|os.O_APPEND)
	a.write("f", "a again")
	b.pull(a)
	must(file.WriteString("!"))
	check(t, file.Close())
	expect(t, "under its name", b.read(name), "a!")
}

func TestTruncateByPathPublishes(t *testing.T) {
	d := mount(t)
	d.write("f", "abcdef")
	check(t, os.Truncate(d.path("f"), 2))
	expect(t, "history", d.history("f"), "abcdef,ab")
}

func TestSynchronousWriteIsPublishedAndSynced(t *testing.T) {
	d := mount(t)
	for name, flag := range map[string]int{"sync": unix.O_SYNC, "dsync": unix.O_DSYNC, "direct": unix.O_SYNC | unix.O_DIRECT} {
		before := d.replica.syncs.Load()
		must(d.open(name, create|flag).WriteString("x"))
		expect(t, name, d.published(name), "x")
		expect(t, name+" was synced", d.replica.syncs.Load() > before, true)
	}
	before := d.replica.syncs.Load()
	check(t, d.open(".", os.O_RDONLY).Sync())
	expect(t, "syncs by a directory", d.replica.syncs.Load(), before+1)
}

func TestTimesOfAnOpenFileSurviveItsClose(t *testing.T) {
	d := mount(t)
	file, when := d.open("f", create), time.Unix(1e9, 123456789)
	must(file.WriteString("x"))
	check(t, os.Chtimes(d.path("f"), when, when))
	before := fstat(file)
	check(t, file.Close())
	d.restart()
	expect(t, "mtime", d.stat("f").Mtim.Nano(), when.UnixNano())
	expect(t, "ctime", d.stat("f").Ctim, before.Ctim)
}

func TestRenameAndLinkPublishFirst(t *testing.T) {
	d := mount(t)
	d.write("f", "old")
	file := d.open("tmp", create)
	must(file.WriteString("new"))
	d.rename("tmp", "f")
	expect(t, "after rename", d.published("f"), "new")
	must(file.WriteString("er"))
	check(t, os.Link(d.path("f"), d.path("g")))
	expect(t, "after link", d.published("g"), "newer")
}

func TestHandlesFollowASaveByRename(t *testing.T) {
	d := mount(t)
	d.write("f", "old")
	replaced, saved := d.open("f", os.O_RDWR), d.open("tmp", create)
	must(saved.WriteString("new"))
	number := fstat(saved).Ino
	d.rename("tmp", "f")

	must(replaced.WriteString("OLD"))
	check(t, replaced.Chmod(0o600))
	must(saved.WriteString("er"))
	expect(t, "the replaced file", readAll(replaced), "OLD")
	expect(t, "its links", fstat(replaced).Nlink, 0)
	check(t, replaced.Close())
	check(t, saved.Close())

	d.restart()
	expect(t, "history", d.history("f"), "old,newer")
	expect(t, "mode", d.stat("f").Mode&0o777, 0o644)
	expect(t, "inode number", d.stat("f").Ino, number)
	expect(t, "conflicts", d.kept(), "")
}

func TestHandlesFollowASaveWithABackup(t *testing.T) {
	d := mount(t)
	d.write("f", "old")
	d.rename("f", "f~")
	file := d.open("f", create)
	must(file.WriteString("new"))
	check(t, file.Sync())
	d.remove("f~")
	must(file.WriteString("er"))
	check(t, file.Close())
	expect(t, "content", d.read("f"), "newer")
	expect(t, "published", d.published("f"), "newer")
	expect(t, "conflicts", d.kept(), "")
}

func TestUnlinkedFileWorksAndPublishesNothing(t *testing.T) {
	d := mount(t)
	d.write("f", "kept")
	file := d.open("f", os.O_RDWR)
	d.remove("f")
	must(file.WriteString("private"))
	check(t, file.Sync())
	check(t, unix.Fsetxattr(int(file.Fd()), "user.k", []byte("v"), 0))
	expect(t, "xattr size", must(unix.Fgetxattr(int(file.Fd()), "user.k", nil)), 1)
	expect(t, "in the trash", d.read(".trash/f"), "kept")

	d.remove(".trash/f")
	must(d.replica.Reclaim())
	check(t, file.Truncate(4))
	expect(t, "content", readAll(file), "priv")
	expect(t, "links", fstat(file).Nlink, 0)
	check(t, file.Close())
	expect(t, "listing", d.list("."), "_conflicts")
}

func TestFailedPublishIsReportedKeptAndRetried(t *testing.T) {
	d := mount(t)
	file := d.open("f", create)
	must(file.WriteString("precious"))
	d.replica.full.Store(true)
	expectErrno(t, "unmount", d.server.Unmount(), syscall.ENOSPC)
	expectErrno(t, "fsync", file.Sync(), syscall.ENOSPC)
	expectErrno(t, "rename", os.Rename(d.path("f"), d.path("g")), syscall.ENOSPC)
	expectErrno(t, "close", file.Close(), syscall.ENOSPC)
	expect(t, "content", d.read("f"), "precious")
	expect(t, "log lines", strings.Count(d.log.String(), "file=f "), 1)

	d.replica.full.Store(false)
	movetest.Eventually(t, "the retry", func() bool { return d.published("f") == "precious" })
}

func TestFullDiskCanBeUnmounted(t *testing.T) {
	d := mount(t)
	d.write("f", "old")
	d.replica.full.Store(true)
	expectErrno(t, "close", os.WriteFile(d.path("f"), []byte("new"), 0o644), syscall.ENOSPC)
	check(t, d.server.Settle(t.Context()))
	d.restart()
	expect(t, "content", d.read("f"), "old")
	expect(t, "the log names the loss", strings.Contains(d.log.String(), `are lost" file=f`), true)
}

func TestAReaderDoesNotLetUnmountDropAnothersWrites(t *testing.T) {
	d := mount(t)
	must(d.open("f", create).WriteString("precious"))
	d.replica.full.Store(true)
	check(t, d.open("f", os.O_RDONLY).Close())
	expectErrno(t, "a reader's fsync", d.open("f", os.O_RDONLY).Sync(), syscall.ENOSPC)
	expectErrno(t, "unmount", d.server.Unmount(), syscall.ENOSPC)
	d.replica.full.Store(false)
}
