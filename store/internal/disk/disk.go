// Package disk is the store's way to the file system, narrow enough that a
// test can fail any call or drop what was not synced.
package disk

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// Checksum returns the CRC-32C that the store's formats use.
func Checksum(data []byte) uint32 { return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)) }

// File is an open file.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Size() (int64, error)
	Truncate(size int64) error
	// Sync makes the file's bytes and size durable, but not its name.
	Sync() error
	// StartWriteback hints that a Sync will follow.
	StartWriteback(offset, length int64)
	// Evict drops the clean cached pages that lie wholly in a range. A length of
	// 0 reaches to the end.
	Evict(offset, length int64)
	// Punch frees a range, which then reads as zeros.
	Punch(offset, length int64) error
}

// FS makes every change to the journal and the packs.
type FS interface {
	Open(path string, flag int) (File, error)
	Rename(from, to string) error
	Remove(path string) error
	SyncDir(path string) error
}

// OS is the real file system.
type OS struct{}

// Open opens a file, or makes one for its owner alone.
func (OS) Open(path string, flag int) (File, error) {
	// os.OpenFile would spend four more system calls offering it to the poller.
	for {
		fd, err := syscall.Open(path, flag|syscall.O_CLOEXEC, 0o600)
		if err == nil {
			return osFile{os.NewFile(uintptr(fd), path)}, nil
		}
		if !errors.Is(err, syscall.EINTR) {
			return nil, &os.PathError{Op: "open", Path: path, Err: err}
		}
	}
}

// Rename is os.Rename.
func (OS) Rename(from, to string) error { return os.Rename(from, to) }

// Remove is os.Remove.
func (OS) Remove(path string) error { return os.Remove(path) }

// SyncDir makes the names in a directory durable.
func (OS) SyncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

type osFile struct{ *os.File }

func (f osFile) Size() (int64, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

// WriteFile durably makes a file that is either whole or absent.
func WriteFile(fs FS, path string, data []byte) error {
	temporary := path + ".new"
	file, err := fs.Open(temporary, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return err
	}
	if _, err = file.WriteAt(data, 0); err == nil {
		err = file.Sync()
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	if err := fs.Rename(temporary, path); err != nil {
		return err
	}
	return fs.SyncDir(filepath.Dir(path))
}

// Numbered is a directory of files named by a number and a suffix.
type Numbered[N ~uint32 | ~uint64] struct{ Dir, Suffix string }

// Path returns the path of file n.
func (d Numbered[N]) Path(n N) string {
	return fmt.Sprintf("%s/%08d%s", d.Dir, uint64(n), d.Suffix)
}

// List returns the numbers in use, ascending. A directory that is absent has
// none: a backup tool may have left out an empty one.
func (d Numbered[N]) List() ([]N, error) {
	entries, err := os.ReadDir(d.Dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	var numbers []N
	for _, entry := range entries {
		digits, found := strings.CutSuffix(entry.Name(), d.Suffix)
		if n, err := strconv.ParseUint(digits, 10, 64); found && err == nil {
			numbers = append(numbers, N(n))
		}
	}
	slices.Sort(numbers)
	return numbers, err
}

// Allocated returns the room that a file takes, or 0 if it is absent.
func Allocated(path string) int64 {
	var stat syscall.Stat_t
	if syscall.Stat(path, &stat) != nil {
		return 0
	}
	return stat.Blocks * 512
}

// AllocatedIn returns the room taken by the files in dir that end in suffix.
func AllocatedIn(dir, suffix string) (total int64) {
	entries, _ := os.ReadDir(dir) // what cannot be listed counts as nothing
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), suffix) {
			total += Allocated(filepath.Join(dir, entry.Name()))
		}
	}
	return total
}

// IsFull reports whether err means that there is no room.
func IsFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}
