package pack

import (
	"cmp"
	"errors"
	"os"
	"slices"

	"github.com/movefs/movefs/store/internal/disk"
)

// blockBytes is the unit in which file systems free room.
const blockBytes = 4096

// Allocated returns the room that a pack takes.
func (s *Set) Allocated(n Number) int64 { return disk.Allocated(s.files.Path(n)) }

// Trim frees what it can of a sealed pack outside the live extents, without
// needing room itself: it punches holes, or deletes a pack with nothing live.
func (s *Set) Trim(n Number, live []Extent) error {
	before := s.Allocated(n)
	defer func() { s.stored.Add(s.Allocated(n) - before) }()
	if len(live) == 0 {
		defer s.held.release() // an open file would keep its room
		return s.fs.Remove(s.files.Path(n))
	}
	if before < LiveBytes(live)+2*blockBytes {
		return nil
	}
	file, err := s.fs.Open(s.files.Path(n), os.O_WRONLY)
	if err != nil {
		return err
	}
	err = punchAround(file, live)
	if errors.Is(err, errors.ErrUnsupported) || disk.IsFull(err) {
		err = nil // left to repacking
	}
	return errors.Join(err, file.Close())
}

// LiveBytes returns the sum of the extents' lengths.
func LiveBytes(live []Extent) (total int64) {
	for _, e := range live {
		total += int64(e.Length)
	}
	return total
}

func punchAround(file disk.File, live []Extent) error {
	slices.SortFunc(live, func(a, b Extent) int { return cmp.Compare(a.Offset, b.Offset) })
	var end int64
	for _, e := range live {
		from, to := (end+blockBytes-1)&^(blockBytes-1), int64(e.Offset)&^(blockBytes-1)
		if from < to {
			if err := file.Punch(from, to-from); err != nil {
				return err
			}
		}
		end = max(end, int64(e.Offset)+int64(e.Length))
	}
	size, err := file.Size()
	if err != nil || size <= end {
		return err
	}
	return file.Truncate(end)
}
