package fs_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/fs"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
)

func needRoot(t *testing.T) {
	t.Helper()
	if os.Geteuid() != 0 {
		movetest.Lacking(t, "this test must run as root")
	}
}

func TestAttributesSurviveARestart(t *testing.T) {
	d := mount(t)
	times := map[string]time.Time{"1960": time.Date(1960, 1, 2, 3, 4, 5, 6, time.UTC), "2200": time.Date(2200, 1, 2, 3, 4, 5, 6, time.UTC)}
	for name, when := range times {
		d.write(name, "")
		check(t, os.Chtimes(d.path(name), when, when))
	}
	check(t, os.Chmod(d.path("1960"), 0))
	check(t, unix.Mkfifo(d.path("fifo"), 0o600))
	check(t, unix.Mknod(d.path("socket"), unix.S_IFSOCK|0o600, 0))
	number := d.stat("fifo").Ino
	d.restart()
	for name, when := range times {
		expect(t, "mtime", d.stat(name).Mtim.Nano(), when.UnixNano())
		expect(t, "atime", d.stat(name).Atim.Nano(), when.UnixNano())
	}
	expect(t, "mode 000", d.stat("1960").Mode, unix.S_IFREG)
	expect(t, "fifo", d.stat("fifo").Mode, unix.S_IFIFO|0o600)
	expect(t, "socket", d.stat("socket").Mode, unix.S_IFSOCK|0o600)
	expect(t, "inode number", d.stat("fifo").Ino, number)
}

func TestTimesOutOfRangeAreClamped(t *testing.T) {
	d := mount(t)
	d.write("f", "")
	check(t, unix.UtimesNano(d.path("f"), []unix.Timespec{{Sec: -1 << 40}, {Sec: 1 << 40}}))
	stat := d.stat("f")
	expect(t, "years", fmt.Sprint(time.Unix(stat.Atim.Unix()).Year(), time.Unix(stat.Mtim.Unix()).Year()), "1677 2262")
}

func TestOwners(t *testing.T) {
	needRoot(t)
	d := mount(t)
	owners := func(name string) string { return fmt.Sprint(d.stat(name).Uid, ":", d.stat(name).Gid) }
	check(t, os.Mkdir(d.path("d"), 0o755))
	check(t, os.Chown(d.path("d"), 12, 34))
	check(t, unix.Chmod(d.path("d"), 0o2775))
	d.write("d/sub/f", "")
	check(t, unix.Mknod(d.path("null"), unix.S_IFCHR|0o666, int(unix.Mkdev(1, 3))))
	expect(t, "by default", owners("d"), "0:0")

	d.options = fs.Options{KeepOwners: true, Logger: d.options.Logger}
	d.restart()
	expect(t, "stored", owners("d"), "12:34")
	expect(t, "below a setgid directory", owners("d/sub/f"), "0:34")
	expect(t, "device", d.stat("null").Rdev, unix.Mkdev(1, 3))
	expectErrno(t, "opening it", errorOf(os.Open(d.path("null"))), syscall.EACCES)

	check(t, unix.Chmod(d.path("d/sub/f"), 0o6755))
	check(t, os.Chown(d.path("d/sub/f"), 1, 1))
	expect(t, "mode after chown", d.stat("d/sub/f").Mode&0o7777, 0o755)
}

func TestSparseFileCostsNothing(t *testing.T) {
	const terabyte, middle = 1 << 40, 1 << 39
	d := mount(t)
	file := d.open("f", create)
	check(t, file.Truncate(terabyte))
	expect(t, "blocks of a hole", fstat(file).Blocks, 0)
	must(file.WriteAt([]byte("data"), middle))
	check(t, file.Close())
	d.restart()

	file = d.open("f", os.O_RDONLY)
	expect(t, "size", fstat(file).Size, terabyte)
	expect(t, "it has few blocks", fstat(file).Blocks > 0 && fstat(file).Blocks < 2048, true)
	data := must(file.Seek(0, unix.SEEK_DATA))
	hole := must(file.Seek(data, unix.SEEK_HOLE))
	expect(t, fmt.Sprint("data from ", data, " to ", hole), data <= middle && middle < hole && hole-data < 1<<20, true)
	expectErrno(t, "further data", errorOf(file.Seek(hole, unix.SEEK_DATA)), syscall.ENXIO)
}

func TestCopyFileRangeSharesChunks(t *testing.T) {
	a, b := mountPair(t)
	data := make([]byte, 4<<20)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	a.write("f", string(data))
	b.pull(a)
	before := b.store.Usage().Stored
	from, to := b.open("f", os.O_RDONLY), b.open("copy", create)
	expect(t, "bytes copied", must(unix.CopyFileRange(int(from.Fd()), nil, int(to.Fd()), nil, 1<<40, 0)), len(data))
	check(t, to.Close())
	expect(t, "content", must(b.replica.Resolve("copy")).Content, must(b.replica.Resolve("f")).Content)
	expect(t, "little was stored", b.store.Usage().Stored < before+1<<20, true)
}

func TestLocksExcludeOtherOpens(t *testing.T) {
	d := mount(t)
	first, second := d.open("f", create).Fd(), d.open("f", create).Fd()
	check(t, unix.Flock(int(first), unix.LOCK_EX))
	expectErrno(t, "flock", unix.Flock(int(second), unix.LOCK_EX|unix.LOCK_NB), syscall.EWOULDBLOCK)
	check(t, unix.FcntlFlock(first, unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}))
	expectErrno(t, "fcntl", unix.FcntlFlock(second, unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK}), syscall.EAGAIN)
}

func TestLimitsAreRefused(t *testing.T) {
	d := mount(t)
	file, long := d.open("f", create), strings.Repeat("n", folder.MaxNameBytes+1)
	expectErrno(t, "creating a long name", os.Mkdir(d.path(long), 0o755), syscall.ENAMETOOLONG)
	expectErrno(t, "finding one", errorOf(os.Stat(d.path(long))), syscall.ENAMETOOLONG)
	check(t, file.Truncate(folder.MaxFileBytes))
	expectErrno(t, "truncate", file.Truncate(folder.MaxFileBytes+1), syscall.EFBIG)
	expectErrno(t, "write", errorOf(file.WriteAt([]byte("x"), folder.MaxFileBytes)), syscall.EFBIG)
	expectErrno(t, "fallocate", unix.Fallocate(int(file.Fd()), 0, folder.MaxFileBytes, 1), syscall.EFBIG)
	expectErrno(t, "fallocate beyond the disk", unix.Fallocate(int(file.Fd()), 0, 0, folder.MaxFileBytes), syscall.ENOSPC)
	expectErrno(t, "an ACL", errorOf(unix.Getxattr(d.path("f"), "system.posix_acl_access", nil)), syscall.ENOTSUP)
	expectErrno(t, "O_TMPFILE", errorOf(unix.Open(d.dir, unix.O_TMPFILE|unix.O_RDWR, 0o600)), syscall.ENOTSUP)

	value := make([]byte, folder.MaxXattrBytes)
	for i := range folder.MaxXattrsBytes/folder.MaxXattrBytes - 1 {
		check(t, unix.Setxattr(d.path("f"), fmt.Sprint("user.", i), value, 0))
	}
	expectErrno(t, "all xattrs", unix.Setxattr(d.path("f"), "user.more", value, 0), syscall.ENOSPC)
	expectErrno(t, "one xattr", unix.Setxattr(d.path("f"), "user.0", append(value, 0), 0), syscall.E2BIG)
	expectErrno(t, "a short buffer", errorOf(unix.Getxattr(d.path("f"), "user.0", value[:9])), syscall.ERANGE)

	var stat unix.Statfs_t
	check(t, unix.Statfs(d.dir, &stat))
	expect(t, "longest name", stat.Namelen, folder.MaxNameBytes)
	expect(t, "room", 0 < stat.Bavail && stat.Bavail < stat.Blocks, true)
	expect(t, "flags", stat.Flags&(unix.ST_NOSUID|unix.ST_NODEV), unix.ST_NOSUID|unix.ST_NODEV)
}

func TestDepthIsLimited(t *testing.T) {
	d := mount(t)
	dir, depth := must(unix.Open(d.dir, unix.O_PATH|unix.O_CLOEXEC, 0)), 0
	err := unix.Mkdirat(dir, "d", 0o755)
	for ; err == nil && depth <= folder.MaxDepth; err = unix.Mkdirat(dir, "d", 0o755) {
		below := must(unix.Openat(dir, "d", unix.O_PATH|unix.O_CLOEXEC, 0))
		check(t, unix.Close(dir))
		dir, depth = below, depth+1
	}
	check(t, unix.Close(dir))
	expectErrno(t, "mkdir", err, syscall.ENAMETOOLONG)
	expect(t, "depth", depth, folder.MaxDepth)
}

func TestLinksAreLimited(t *testing.T) {
	d := mount(t)
	d.write("f", "")
	for i := 1; i < folder.MaxLinks; i++ {
		check(t, os.Link(d.path("f"), d.path(fmt.Sprint(i))))
	}
	expectErrno(t, "link", os.Link(d.path("f"), d.path("one more")), syscall.EMLINK)
}
