// Package journal is a redo log: numbered segments of checksummed entries.
// After a crash it yields a prefix of what was appended, and tells a tail that
// was never synced from damage to the part that was.
package journal

import (
	"errors"
	"fmt"
	"iter"
	"os"

	"github.com/movefs/movefs/store/internal/disk"
)

// ErrBroken means that a failed append could not be taken back.
var ErrBroken = errors.New("the journal cannot be written")

// Number orders segments. The first is 1.
type Number uint64

// Dir is a directory of segments.
type Dir struct {
	fs    disk.FS
	files disk.Numbered[Number]
}

// In returns the journal kept in the directory at path.
func In(fs disk.FS, path string) Dir {
	return Dir{fs, disk.Numbered[Number]{Dir: path, Suffix: ".log"}}
}

// Segment is one open file of the journal. Append, End and Size must not run
// at the same time as each other; one Sync may run beside them.
type Segment struct {
	Number   Number
	file     disk.File
	size     int64
	synced   int64
	unmarked bool // the header is behind synced
	buffer   []byte
}

// Create durably makes an empty segment.
func (d Dir) Create(n Number) (*Segment, error) {
	if err := disk.WriteFile(d.fs, d.files.Path(n), encodeHeader(headerBytes)); err != nil {
		return nil, err
	}
	file, err := d.fs.Open(d.files.Path(n), os.O_RDWR)
	if err != nil {
		return nil, err
	}
	return &Segment{Number: n, file: file, size: headerBytes, synced: headerBytes}, nil
}

// Drop closes and deletes a segment whose entries are durable elsewhere.
func (d Dir) Drop(s *Segment) error {
	return errors.Join(s.Close(), d.fs.Remove(d.files.Path(s.Number)))
}

// Close does not sync.
func (s *Segment) Close() error { return s.file.Close() }

// Size returns the segment's length in bytes.
func (s *Segment) Size() int64 { return s.size }

// Empty reports whether the segment has no entries.
func (s *Segment) Empty() bool { return s.size == headerBytes }

// Append adds one entry, whole or not at all, with one write for each part.
// Each part comes with whether it is the last.
func (s *Segment) Append(parts iter.Seq2[[]byte, bool]) error {
	start := s.size
	for part, last := range parts {
		kind := morePart
		if last {
			kind = lastPart
		}
		if err := s.write(kind, part); err != nil {
			return s.takeBack(start, err)
		}
	}
	return nil
}

// End marks the segment as complete. Without the mark, recovery takes it to
// have lost its tail and ignores later segments.
func (s *Segment) End() error {
	if err := s.write(endSegment, nil); err != nil {
		return s.takeBack(s.size, err)
	}
	return nil
}

func (s *Segment) write(kind frameKind, body []byte) error {
	s.buffer = encodeFrame(s.buffer, kind, body)
	if _, err := s.file.WriteAt(s.buffer, s.size); err != nil {
		return err
	}
	s.size += int64(len(s.buffer))
	return nil
}

func (s *Segment) takeBack(size int64, cause error) error {
	s.size = size
	// On a full btrfs even this can fail. What stays lacks its last part, so it
	// reads as a torn tail, and the next append overwrites it.
	if err := s.file.Truncate(size); err != nil && !disk.IsFull(err) {
		return fmt.Errorf("%w: %w", ErrBroken, errors.Join(cause, err))
	}
	return cause
}

// Sync makes the first size bytes durable.
func (s *Segment) Sync(size int64) error {
	if size <= s.synced {
		return nil
	}
	if err := s.file.Sync(); err != nil {
		return err
	}
	s.synced, s.unmarked = size, true
	return nil
}

// Mark says in the header what has been synced. The mark is itself durable only
// after the next Sync, or SyncMark. It needs room where nothing is overwritten
// in place, and may be tried again.
func (s *Segment) Mark() error {
	if !s.unmarked {
		return nil
	}
	_, err := s.file.WriteAt(encodeHeader(s.synced), 0)
	s.unmarked = err != nil
	return err
}

// SyncMark makes sure that recovery will see the mark.
func (s *Segment) SyncMark() error { return s.file.Sync() }
