package fs_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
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
