package disk

import (
	"errors"
	"os"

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

// Allocate gives file disk blocks for its first size bytes.
func Allocate(file *os.File, size int64) error {
	err := call(file, "allocate", func(fd int) error { return unix.Fallocate(fd, 0, 0, size) })
	if errors.Is(err, errors.ErrUnsupported) {
		return fill(file, size)
	}
	return err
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
