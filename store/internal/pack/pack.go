// Package pack keeps packed chunks end to end in append-only files. It does
// not know which chunk is where: that is the index's job.
package pack

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/movefs/movefs/store/internal/disk"
)

// writebackBytes is how much is appended before the disk is told to start.
const writebackBytes = 2 << 20

// Number names a pack. The first is 1.
type Number uint32

// Extent is where a packed chunk lies.
type Extent struct {
	Pack           Number
	Offset, Length uint32
}

// Set is a directory of packs. It is safe for concurrent use.
type Set struct {
	fs       disk.FS
	files    disk.Numbered[Number]
	maxBytes int64
	stored   atomic.Int64
	held     held

	mu        sync.Mutex
	next      Number
	active    disk.File // pack next-1, or nil
	size      int64     // of active
	writeback int64     // how much of active the disk has been told to write
	dirty     bool      // active has unsynced bytes
	sealed    []disk.File
	newNames  bool
}

// Open returns the packs in dir. Appends go to new packs of about maxBytes.
func Open(fs disk.FS, dir string, maxBytes int64) (*Set, error) {
	s := &Set{fs: fs, files: disk.Numbered[Number]{Dir: dir, Suffix: ".pack"}, maxBytes: maxBytes, next: 1}
	numbers, err := s.files.List()
	for _, n := range numbers {
		s.stored.Add(s.Allocated(n))
		s.next = n + 1
	}
	return s, err
}

// Stored returns about how much room the packs take.
func (s *Set) Stored() int64 { return s.stored.Load() }

// Append stores a packed chunk, which is durable after the next Sync.
func (s *Set) Append(packed []byte) (Extent, error) {
	s.mu.Lock()
	extent, err := s.append(packed)
	file, from, length := s.active, s.writeback, (s.size-s.writeback)&^(writebackBytes-1)
	s.writeback += length
	s.mu.Unlock()
	if length > 0 {
		file.StartWriteback(from, length)
	}
	return extent, err
}

func (s *Set) append(packed []byte) (Extent, error) {
	if s.size >= s.maxBytes {
		s.seal()
	}
	if s.active == nil {
		file, err := s.fs.Open(s.files.Path(s.next), os.O_WRONLY|os.O_CREATE|os.O_EXCL)
		if err != nil {
			return Extent{}, err
		}
		s.active, s.newNames = file, true
		s.next++
	}
	// The next append overwrites what a failed one leaves.
	if _, err := s.active.WriteAt(packed, s.size); err != nil {
		return Extent{}, err
	}
	extent := Extent{s.next - 1, uint32(s.size), uint32(len(packed))}
	s.size += int64(len(packed))
	s.stored.Add(int64(len(packed)))
	s.dirty = true
	return extent, nil
}

// Seal ends the active pack, and returns all packs: none will grow again.
func (s *Set) Seal() ([]Number, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.seal()
	return s.files.List()
}

func (s *Set) seal() {
	if s.active != nil {
		s.sealed = append(s.sealed, s.active)
	}
	s.active, s.size, s.writeback, s.dirty = nil, 0, 0, false
}

// Sync makes all appends so far durable. Calls must not overlap.
func (s *Set) Sync() (err error) {
	s.mu.Lock()
	sealed, active, dirty, newNames := s.sealed, s.active, s.dirty, s.newNames
	s.sealed, s.dirty, s.newNames = nil, false, false
	s.mu.Unlock()
	for _, file := range sealed {
		err = errors.Join(err, file.Sync(), file.Close())
	}
	if dirty {
		err = errors.Join(err, active.Sync())
	}
	if newNames {
		err = errors.Join(err, s.fs.SyncDir(s.files.Dir))
	}
	return err
}

// Adopt has the next Sync cover a pack that an earlier process wrote.
func (s *Set) Adopt(n Number) error {
	file, err := s.fs.Open(s.files.Path(n), os.O_WRONLY)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sealed, s.newNames = append(s.sealed, file), true
	return nil
}

// Read returns the bytes of an extent, unchecked. It may reuse buffer.
func (s *Set) Read(e Extent, buffer []byte) ([]byte, error) {
	packed := slices.Grow(buffer[:0], int(e.Length))[:e.Length]
	file, err := s.fs.Open(s.files.Path(e.Pack), os.O_RDONLY)
	if err == nil {
		_, err = file.ReadAt(packed, int64(e.Offset))
		_ = file.Close() // only read
	}
	if disk.IsLoss(err) {
		return nil, fmt.Errorf("%w: pack %d: %v", disk.ErrDamaged, e.Pack, err) //nolint:errorlint // callers must not mistake it for their own EOF or ENOENT
	}
	return packed, err
}

// EvictWhole syncs a pack, and makes later reads of it come from the disk.
func (s *Set) EvictWhole(n Number) error { return disk.Evict(s.fs, s.files.Path(n)) }

// Evict makes the next read of an extent come from the disk, if it is synced.
func (s *Set) Evict(e Extent) {
	// The kernel drops only whole folios, and these are at most this large.
	const folioBytes = 2 << 20
	if file, err := s.fs.Open(s.files.Path(e.Pack), os.O_RDONLY); err == nil { // Read reports the error
		from, to := int64(e.Offset)&^(folioBytes-1), (int64(e.Offset)+int64(e.Length))|(folioBytes-1)
		file.Evict(from, to+1-from)
		_ = file.Close() // only read
	}
}

// Close does not sync.
func (s *Set) Close() (err error) {
	s.held.release()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.seal()
	for _, file := range s.sealed {
		err = errors.Join(err, file.Close())
	}
	s.sealed = nil
	return err
}
