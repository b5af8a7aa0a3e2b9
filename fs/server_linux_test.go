package fs_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/movefs/movefs/fs"
	"github.com/movefs/movefs/fs/internal/mounts"
)

func TestUnmountRefusesWhileBusy(t *testing.T) {
	d := mount(t)
	file := d.open("f", create)
	must(file.WriteString("text"))
	expect(t, "busy", errors.Is(d.server.Unmount(), fs.ErrBusy), true)
	expect(t, "still mounted", d.read("f"), "text")
	check(t, file.Close())
	check(t, d.server.Unmount())
	<-d.server.Done()
	expect(t, "the bare directory", d.list("."), "")
	check(t, d.server.Unmount())
}

func TestDetachPublishesAndCutsOff(t *testing.T) {
	d := mount(t)
	file := d.open("f", create)
	must(file.WriteString("text"))
	check(t, d.server.Detach())
	<-d.server.Done()
	expect(t, "the bare directory", d.list("."), "")
	expect(t, "a later write fails", errorOf(file.WriteString("late")) != nil, true)
	expect(t, "published", d.published("f"), "text")
	check(t, d.server.Settle(t.Context()))
}

func TestUnmountFromOutsideIsNoticed(t *testing.T) {
	d := mount(t)
	check(t, mounts.Unmount(d.dir, true))
	<-d.server.Done()
	expect(t, "mounted", mounts.At(d.dir), mounts.None)
}

func TestDetachSparesALaterMountAtItsDirectory(t *testing.T) {
	a, b := mountPair(t)
	a.open("f", create) // keeps it alive once detached
	b.write("theirs", "")
	check(t, b.server.Unmount())
	check(t, mounts.Unmount(a.dir, true))
	b.server = must(fs.Mount(a.dir, b.replica, b.library, b.options))
	check(t, a.server.Detach())
	expect(t, "the later mount", a.list("."), "_conflicts theirs")
	check(t, b.server.Unmount())
}

func TestClearDeadSparesALiveMount(t *testing.T) {
	d := mountWith(t, "a", fs.Options{Source: "/the state"})
	link := filepath.Join(t.TempDir(), "link")
	check(t, os.Symlink(d.dir, link))
	for _, dir := range []string{d.dir, link, d.path("absent/dir"), t.TempDir()} {
		check(t, fs.ClearDead(dir))
	}
	expect(t, "resolved", must(mounts.Resolve(link+"/")), d.dir)
	line := `/the\040state ` + strings.ReplaceAll(d.dir, " ", `\040`) + " fuse.movefs "
	expect(t, "in /proc/mounts", strings.Contains(string(must(os.ReadFile("/proc/mounts"))), line), true)
}

func TestMountNamesAMissingDirectory(t *testing.T) {
	d := mount(t)
	check(t, d.server.Unmount())
	_, err := fs.Mount(d.path("absent"), d.replica, d.library, fs.Options{})
	expect(t, "the error", errors.Is(err, os.ErrNotExist) && strings.Contains(err.Error(), "absent"), true)
}

// renameParent mounts d anew, and renames the directory above the mount point.
func (d *device) renameParent() {
	d.t.Helper()
	check(d.t, d.server.Unmount())
	top := d.t.TempDir()
	check(d.t, os.MkdirAll(filepath.Join(top, "old", "mount"), 0o755))
	d.server = must(fs.Mount(filepath.Join(top, "old", "mount"), d.replica, d.library, d.options))
	check(d.t, os.Rename(filepath.Join(top, "old"), filepath.Join(top, "new")))
	d.dir = filepath.Join(top, "new", "mount")
}

func TestUnmountSparesAWriterWhereverTheMountIs(t *testing.T) {
	for name, openAstray := range map[string]func(d *device) *os.File{
		"parent renamed": func(d *device) *os.File {
			d.renameParent()
			return d.open("f", create)
		},
		"detached": func(d *device) *os.File {
			file := d.open("f", create)
			check(d.t, mounts.Unmount(d.dir, true))
			return file
		},
		"bind mount": func(d *device) *os.File {
			needRoot(d.t)
			other := d.t.TempDir()
			check(d.t, syscall.Mount(d.dir, other, "", syscall.MS_BIND, ""))
			d.t.Cleanup(func() { check(d.t, mounts.Unmount(other, true)) })
			return must(os.Create(filepath.Join(other, "f")))
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := mount(t)
			file := openAstray(d)
			defer file.Close()
			expect(t, "busy", errors.Is(d.server.Unmount(), fs.ErrBusy), true)
			must(file.WriteString("text"))
			check(t, file.Close())
			check(t, d.server.Unmount())
			expect(t, "mounted", mounts.At(d.dir), mounts.None)
			expect(t, "published", d.published("f"), "text")
		})
	}
}

func TestUnmountRefusesWhileAnotherMountCoversIt(t *testing.T) {
	needRoot(t)
	d := mount(t)
	check(t, syscall.Mount("none", d.dir, "tmpfs", 0, ""))
	err := d.server.Unmount()
	check(t, mounts.Unmount(d.dir, false))
	expect(t, "covered", errors.Is(err, mounts.ErrCovered), true)
	d.write("f", "still served")
}

func TestMountWorksOnAfterItsParentIsRenamed(t *testing.T) {
	a, b := mountPair(t)
	b.renameParent()
	a.write("dir/f", "old")
	b.pull(a)
	inside := b.open("dir", os.O_RDONLY)
	a.rename("dir", "moved")
	b.pull(a)
	expect(t, "the open directory", must(os.Readlink(fmt.Sprint("/proc/self/fd/", inside.Fd()))), b.path("moved"))

	m := b.mmap("moved/f")
	m.store(t, "new")
	check(t, b.server.Detach())
	expect(t, "mounted", mounts.At(b.dir), mounts.None)
	expect(t, "published", b.published("moved/f"), "new")
}
