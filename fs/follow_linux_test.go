package fs_test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/internal/dev/movetest"
)

// bound returns a path that leads to the kernel's present inode of a file, with no
// lookup of its name, as a bind mount does.
func (d *device) bound(name string) string {
	return fmt.Sprint("/proc/self/fd/", d.open(name, unix.O_PATH).Fd())
}

func TestClosedFileKeepsItsInodeForRemoteVersions(t *testing.T) {
	a, b := sharing(t, "f")
	bound := b.bound("f")
	for _, text := range []string{"new", strings.Repeat("longer", 3000), "short", ""} {
		movetest.Eventually(t, "the last reader to be gone", func() bool { return b.server.OpenFiles() == 0 })
		a.write("f", text)
		b.pull(a)
		expect(t, "through the old inode", string(must(os.ReadFile(bound))), text)
	}
	file := b.open("f", os.O_WRONLY|os.O_APPEND)
	must(file.WriteString("unpublished"))
	expect(t, "what the name's inode holds", string(must(os.ReadFile(bound))), "unpublished")
}

func TestFreshOpenOfAReplacedInodeGetsTheCurrentVersion(t *testing.T) {
	a, b := sharing(t, "f")
	bound, reader := b.bound("f"), b.open("f", os.O_RDONLY)
	a.write("f", "a longer version")
	b.pull(a)
	expect(t, "beside the reader", string(must(os.ReadFile(bound))), "a longer version")
	expect(t, "the reader", readAll(reader), "old")

	check(t, reader.Close())
	movetest.Eventually(t, "the new size", func() bool { return must(os.Stat(bound)).Size() == 16 })
	a.write("f", "third")
	b.pull(a)
	expect(t, "after the reader", string(must(os.ReadFile(bound))), "third")
}

func TestTailFollowsRemoteTruncations(t *testing.T) {
	movetest.NeedTools(t, "tail")
	a, b := sharing(t, "log")
	var out movetest.LogBuffer
	tail := exec.CommandContext(t.Context(), "tail", "-f", "-s", "0.02", b.path("log"))
	tail.Stdout = &out
	check(t, tail.Start())
	t.Cleanup(func() { _ = tail.Wait() }) // killed with the context

	want := ""
	await := func(more string) {
		t.Helper()
		want += more
		movetest.Eventually(t, fmt.Sprintf("%.20q", more), func() bool { return len(out.String()) >= len(want) })
		expect(t, "tail's output", out.String(), want)
	}
	await("old")
	for _, text := range []string{"", "x\n", strings.Repeat("longer\n", 1000), "", "y\n"} {
		a.write("log", text)
		b.pull(a)
		await(text)
		a.append("log", "appended there\n")
		b.pull(a)
		await("appended there\n")
		b.append("log", "appended here\n")
		await("appended here\n")
		a.pull(b)
	}
}

func TestReaderAtTheEndNeverContinuesInAnotherVersion(t *testing.T) {
	a, b := sharing(t, "f")
	reader := b.open("f", os.O_RDONLY)
	must(io.ReadAll(reader))
	a.write("f", "a longer version")
	b.pull(a)
	movetest.Eventually(t, "the truncation", func() bool { return fstat(reader).Size == 0 })
	fstat(reader)
	check(t, b.server.Settle(t.Context()))
	expect(t, "from where it was", string(must(io.ReadAll(reader))), "")

	must(reader.Seek(0, io.SeekStart))
	movetest.Eventually(t, "the new version", func() bool { return fstat(reader).Size > 0 })
	expect(t, "from the start", string(must(io.ReadAll(reader))), "a longer version")
}

func TestReadersThatAreNotDoneKeepTheirVersion(t *testing.T) {
	a, b := sharing(t, "midway", "mapped")
	midway, mapped := b.open("midway", os.O_RDONLY), b.open("mapped", os.O_RDONLY)
	must(midway.Seek(1, io.SeekStart))
	must(mapped.Seek(0, io.SeekEnd))
	pages := must(unix.Mmap(int(mapped.Fd()), 0, 3, unix.PROT_READ, unix.MAP_SHARED))
	defer func() { check(t, unix.Munmap(pages)) }()
	a.write("midway", "x")
	a.write("mapped", "x")
	b.pull(a)
	for start := time.Now(); time.Since(start) < 250*time.Millisecond; {
		expect(t, "sizes", fstat(midway).Size+fstat(mapped).Size, 6)
	}
	expect(t, "content", readAll(midway)+readAll(mapped), "oldold")
}
