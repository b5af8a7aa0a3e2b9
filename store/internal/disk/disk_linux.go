package disk

import (
	"cmp"
	"errors"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

func (f osFile) Sync() error { return call(f.File, "sync", unix.Fdatasync) }

func (f osFile) StartWriteback(offset, length int64) {
	// Only a hint: Sync reports what goes wrong.
	_ = call(f.File, "write back", func(fd int) error {
		return unix.SyncFileRange(fd, offset, length, unix.SYNC_FILE_RANGE_WRITE)
	})
}

func (f osFile) Evict(offset, length int64) {
	// It fails only where there is no page cache to drop.
	_ = call(f.File, "evict", func(fd int) error { return unix.Fadvise(fd, offset, length, unix.FADV_DONTNEED) })
}

func (f osFile) Punch(offset, length int64) error {
	return call(f.File, "punch", func(fd int) error {
		return unix.Fallocate(fd, unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, offset, length)
	})
}

// Reserve is Allocate without writing, or returns errors.ErrUnsupported.
func Reserve(file *os.File, size int64) error {
	return call(file, "allocate", func(fd int) error { return unix.Fallocate(fd, 0, 0, size) })
}

func openNameless(dir string) (*os.File, error) {
	return os.OpenFile(dir, os.O_WRONLY|unix.O_TMPFILE, 0o600)
}

// traitsOf returns the unit that statfs counts blocks in. Bsize is only the best
// size for a write, and on some network and FUSE file systems is far larger.
func traitsOf(stat *syscall.Statfs_t) (unit uint64, inMemory bool) {
	return uint64(cmp.Or(stat.Frsize, stat.Bsize)), stat.Type == unix.TMPFS_MAGIC
}

// call runs a system call on a file that may be closed at any moment.
func call(file *os.File, op string, syscall func(fd int) error) error {
	conn, err := file.SyscallConn()
	if err != nil {
		return err
	}
	closed := conn.Control(func(fd uintptr) {
		for err = unix.EINTR; errors.Is(err, unix.EINTR); {
			err = syscall(int(fd))
		}
	})
	if err = errors.Join(closed, err); err != nil {
		return &os.PathError{Op: op, Path: file.Name(), Err: err}
	}
	return nil
}
