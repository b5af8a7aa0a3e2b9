// Package logfile is a log of bounded size.
package logfile

import (
	"os"
	"sync"
)

// File appends to a log. When the log reaches its limit, its content replaces
// that of the same name plus ".1", and it starts again.
type File struct {
	mu    sync.Mutex
	file  *os.File
	limit int64
}

// Open opens or creates the log at path, for its owner alone.
func Open(path string, limit int64) (*File, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	return &File{file: file, limit: limit}, nil
}

// Write appends one record.
func (f *File) Write(record []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if info, err := f.file.Stat(); err == nil && info.Size()+int64(len(record)) > f.limit {
		if err := f.rotate(); err != nil {
			return 0, err
		}
	}
	return f.file.Write(record)
}

// rotate copies instead of renaming, so that other descriptors of the file, such
// as a daemon's standard error or that of tail -f, stay with the current log.
func (f *File) rotate() error {
	if content, err := os.ReadFile(f.file.Name()); err == nil {
		_ = os.WriteFile(f.file.Name()+".1", content, 0o600) // on a full disk, new records matter more
	}
	return f.file.Truncate(0)
}

// Close closes the log.
func (f *File) Close() error { return f.file.Close() }
