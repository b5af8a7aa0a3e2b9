package disk

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"
)

var (
	// ErrDamaged is wrapped by every error about stored bytes that fail a check.
	ErrDamaged = errors.New("data is damaged")
	// ErrNeedsRepair is also wrapped by those that only a salvage gets past.
	ErrNeedsRepair = errors.New("run movefs fsck --repair")
)

// Damage is a fault in one of the files that hold the database or the journal.
type Damage struct {
	File string
	// Problem completes a sentence that starts with the file's name.
	Problem string
	// Harmless is set if all that the file held can be read all the same.
	Harmless bool
	// From and To bound the database keys that were lost, both included. A nil
	// bound is unknown.
	From, To []byte
}

func (d Damage) Error() string {
	return fmt.Sprintf("%v: %s %s; %v", ErrDamaged, d.File, d.Problem, ErrNeedsRepair)
}

// Unwrap makes a Damage both ErrDamaged and ErrNeedsRepair.
func (Damage) Unwrap() []error { return []error{ErrDamaged, ErrNeedsRepair} }

// IsLoss reports whether a read failed because the bytes are gone. File systems
// with checksums of their own report a mismatch as EIO or EBADMSG.
func IsLoss(err error) bool {
	return errors.Is(err, os.ErrNotExist) || errors.Is(err, io.EOF) || errors.Is(err, syscall.EIO) || errors.Is(err, syscall.EBADMSG)
}

// ReadAround fills data from offset on, with zeros for each block that is lost.
func ReadAround(file io.ReaderAt, data []byte, offset int64) error {
	const blockBytes = 4096
	if _, err := file.ReadAt(data, offset); !IsLoss(err) {
		return err
	}
	for len(data) > 0 {
		block := data[:min(int64(len(data)), blockBytes-offset%blockBytes)]
		n, err := file.ReadAt(block, offset)
		if err != nil && !IsLoss(err) {
			return err
		}
		clear(block[n:])
		data, offset = data[len(block):], offset+int64(len(block))
	}
	return nil
}

// ReadFile returns a whole file, with zeros for each block that is lost.
func ReadFile(fs FS, path string) ([]byte, error) {
	file, err := fs.Open(path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // only read
	size, err := file.Size()
	if err != nil {
		return nil, err
	}
	data := make([]byte, size)
	return data, ReadAround(file, data, 0)
}

// Evict makes later reads of a file come from the disk, if the file exists. A
// failed sync leaves pages in the cache that look clean and were never written.
func Evict(fs FS, path string) error {
	file, err := fs.Open(path, os.O_RDONLY)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	_ = file.Sync() // whatever it fails to write is then found missing
	file.Evict(0, 0)
	return file.Close()
}
