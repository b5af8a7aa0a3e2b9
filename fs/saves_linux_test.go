package fs_test

import (
	"os"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// Each way puts a new inode at f, and leaves the old one at the name "old".
func TestInodesKeepTheirNumbersAndHandlesThroughASave(t *testing.T) {
	for name, save := range map[string]func(d *device){
		"rename and create": func(d *device) { d.rename("f", "old"); d.write("f", "new") },
		"two renames":       func(d *device) { d.write("t", "new"); d.rename("f", "old"); d.rename("t", "f") },
		"link and rename": func(d *device) {
			d.write("t", "new")
			check(d.t, os.Link(d.path("f"), d.path("old")))
			d.rename("t", "f")
		},
		"link, unlink and create": func(d *device) {
			check(d.t, os.Link(d.path("f"), d.path("old")))
			d.remove("f")
			d.write("f", "new")
		},
		"exchange": func(d *device) {
			d.write("old", "new")
			check(d.t, unix.Renameat2(unix.AT_FDCWD, d.path("old"), unix.AT_FDCWD, d.path("f"), unix.RENAME_EXCHANGE))
		},
	} {
		t.Run(name, func(t *testing.T) {
			a, b := mountPair(t)
			a.write("f", "log")
			b.pull(a)
			b.rename("f", "moved")
			inode, writer := a.stat("f").Ino, a.open("f", os.O_WRONLY|os.O_APPEND)
			must(writer.WriteString(" before"))
			save(a)
			must(writer.WriteString(" after"))
			expect(t, "the writer's inode", fstat(writer).Ino, inode)
			check(t, writer.Close())
			a.restart()
			expect(t, "the old inode", a.stat("old").Ino, inode)
			expect(t, "a new inode", a.stat("f").Ino != inode, true)
			b.pull(a)
			expect(t, "names", b.list("."), "_conflicts moved old")
			expect(t, "contents", b.read("moved")+", "+b.read("old"), "new, log before after")
			expect(t, "conflicts", b.list("_conflicts"), "")
		})
	}
}

func TestAHandleOfAnUnlinkedFileDoesNotWriteToItsSuccessor(t *testing.T) {
	d := mount(t)
	d.write("f", "old")
	old := d.open("f", os.O_RDWR|os.O_APPEND)
	check(t, syscall.Unlink(d.path("f")))
	d.write("f", "new")
	must(old.WriteString("er"))
	expect(t, "the old inode", readAll(old), "older")
	expect(t, "its links", fstat(old).Nlink, 0)
	check(t, old.Close())
	expect(t, "history", d.history("f"), "old,new")
}

func TestADirectoryChangesItsTimesWheneverItsListingDoes(t *testing.T) {
	a, b := mountPair(t)
	a.write("d/first", "")
	set := time.Unix(1e9, 0)
	check(t, os.Chtimes(a.path("d"), set, set))
	b.pull(a)
	expect(t, "a time that came with the directory", b.stat("d").Mtim.Sec, set.Unix())

	for _, later := range []func(){func() { b.write("d/later", "") }, func() { check(t, os.Chtimes(b.path("d"), set, set)) }} {
		a.rename("d/"+a.list("d"), "d/"+a.list("d")+"+")
		later()
		before := b.stat("d")
		b.pull(a)
		after := b.stat("d")
		expect(t, "mtime changed", after.Mtim != before.Mtim, true)
		expect(t, "ctime changed", after.Ctim != before.Ctim, true)
	}
}
