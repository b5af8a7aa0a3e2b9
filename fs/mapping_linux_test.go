package fs_test

import (
	"os"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/internal/dev/movetest"
)

// mapping is a shared mapping of a whole file, whose descriptor is closed.
type mapping []byte

func (d *device) mmap(name string) mapping {
	file := d.open(name, os.O_RDWR)
	pages := must(unix.Mmap(int(file.Fd()), 0, int(fstat(file).Size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED))
	d.t.Cleanup(func() { _ = unix.Munmap(pages) }) // the test may have
	check(d.t, file.Close())
	return pages
}

// store has the kernel touch the pages. A page fault in Go code could stop the
// runtime, and with it the server that must answer the fault.
func (m mapping) store(t *testing.T, text string) {
	t.Helper()
	var pipe [2]int
	check(t, unix.Pipe2(pipe[:], unix.O_CLOEXEC))
	defer unix.Close(pipe[0])
	defer unix.Close(pipe[1])
	must(unix.Write(pipe[1], []byte(text)))
	expect(t, "bytes stored", must(unix.Read(pipe[0], m)), len(text))
}

func TestMappedWritesOutlastAFullDisk(t *testing.T) {
	d := mount(t)
	d.write("f", "old text")
	m := d.mmap("f")
	d.replica.atReserve.Store(true)
	d.replica.full.Store(true)
	m.store(t, "new")

	expectErrno(t, "wait", d.server.Settle(t.Context()), syscall.ENOSPC)
	expect(t, "content", d.read("f"), "new text")
	expectErrno(t, "another writer's close", d.open("f", os.O_RDWR).Close(), syscall.ENOSPC)
	check(t, unix.Munmap(m))
	expectErrno(t, "unmount", d.server.Unmount(), syscall.ENOSPC)

	d.replica.atReserve.Store(false)
	d.replica.full.Store(false)
	movetest.Eventually(t, "the retry", func() bool { return d.published("f") == "new text" })
	check(t, d.server.Unmount())
}
