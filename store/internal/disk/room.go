package disk

import (
	"crypto/rand"
	"errors"
	"io"
	"os"
	"syscall"
)

// Room is what statfs says of a disk. Sizes are in bytes.
type Room struct {
	Free, Total int64
	FreeFiles   int64
	// InMemory is set for tmpfs.
	InMemory bool
}

// RoomOf describes the disk that holds file.
func RoomOf(file *os.File) (Room, error) {
	var stat syscall.Statfs_t
	if err := syscall.Fstatfs(int(file.Fd()), &stat); err != nil {
		return Room{}, &os.PathError{Op: "statfs", Path: file.Name(), Err: err}
	}
	return roomFrom(&stat), nil
}

func roomFrom(stat *syscall.Statfs_t) Room {
	const plenty = 1 << 50
	unit, inMemory := traitsOf(stat)
	room := Room{Free: int64(stat.Bavail * unit), Total: int64(stat.Blocks * unit), FreeFiles: int64(min(stat.Ffree, plenty)), InMemory: inMemory}
	if stat.Blocks == 0 { // ramfs and an unlimited tmpfs state no size
		room.Free, room.Total = plenty, plenty
	}
	if stat.Files == 0 { // btrfs makes inodes as it needs them
		room.FreeFiles = plenty
	}
	return room
}

// Allocate gives file disk blocks for its first size bytes. Where that takes
// writing, it writes noise, so that compression cannot undo it.
func Allocate(file *os.File, size int64) error {
	err := Reserve(file, size)
	if errors.Is(err, errors.ErrUnsupported) {
		_, err = io.CopyN(io.NewOffsetWriter(file, 0), rand.Reader, size)
	}
	return err
}

// Nameless makes a file in dir that goes when it is closed, or the process ends.
func Nameless(dir string) (*os.File, error) {
	if file, err := openNameless(dir); err == nil || IsFull(err) {
		return file, err
	}
	file, err := os.CreateTemp(dir, "probe")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
