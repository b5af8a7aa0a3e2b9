package journal

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/movefs/movefs/store/internal/disk"
)

// ErrLost is how a Replay says that something an unsynced entry depends on did
// not survive. The journal then ends before that entry.
var ErrLost = errors.New("lost in a crash")

var errTorn = errors.New("bad checksum")

// Replay applies one entry, whole or not at all. It may keep the parts.
type Replay func(parts [][]byte, synced bool) error

// Recovered is the state of a journal after Recover.
type Recovered struct {
	// Segments are oldest first. The last one takes appends.
	Segments []*Segment
	// CutBytes is the size of the unsynced tail that was dropped.
	CutBytes int64
}

// Close closes the segments.
func (r Recovered) Close() (err error) {
	for _, segment := range r.Segments {
		err = errors.Join(err, segment.Close())
	}
	return err
}

// Recover replays the segments after applied, and deletes the others. A
// journal with no segments is accepted only if it is fresh.
func (d Dir) Recover(applied Number, fresh bool, replay Replay) (r Recovered, err error) {
	numbers, err := d.files.List()
	if err != nil {
		return r, err
	}
	var stale []Number
	for len(numbers) > 0 && numbers[0] <= applied {
		stale, numbers = append(stale, numbers[0]), numbers[1:]
	}
	if len(numbers) == 0 && !fresh {
		return r, d.missing(applied + 1)
	}
	ended := true
	for next := applied + 1; ended && err == nil; next++ {
		var segment *Segment
		switch {
		case len(numbers) == 0 && next == 1:
			segment, err = d.Create(next)
			ended = false
		case len(numbers) == 0 || numbers[0] != next:
			err = d.missing(next)
		default:
			segment, ended, err = d.replay(next, replay)
			numbers = numbers[1:]
		}
		if err == nil {
			r.Segments = append(r.Segments, segment)
		}
	}
	if err == nil {
		r.CutBytes, err = d.cut(r.Segments[len(r.Segments)-1], numbers, stale)
	}
	if err != nil {
		return Recovered{}, errors.Join(err, r.Close())
	}
	return r, nil
}

func (d Dir) missing(n Number) error {
	return fmt.Errorf("%w: neither the database nor the journal has the changes of %s", disk.ErrDamaged, d.files.Path(n))
}

// replay opens a segment and applies its entries up to the first loss.
func (d Dir) replay(n Number, apply Replay) (s *Segment, ended bool, err error) {
	file, err := d.fs.Open(d.files.Path(n), os.O_RDWR)
	if err != nil {
		return nil, false, err
	}
	s = &Segment{Number: n, file: file}
	ended, err = s.read(apply)
	if isLoss(err) {
		err = nil
		if s.size < max(s.synced, headerBytes) {
			err = fmt.Errorf("%w at byte %d", disk.ErrDamaged, s.size)
		}
	}
	if err != nil {
		return nil, false, errors.Join(fmt.Errorf("%s: %w", d.files.Path(n), err), file.Close())
	}
	return s, ended, nil
}

func isLoss(err error) bool {
	return errors.Is(err, errTorn) || errors.Is(err, ErrLost) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

// read leaves s.size at the end of the last entry applied.
func (s *Segment) read(apply Replay) (ended bool, err error) {
	length, err := s.file.Size()
	if err != nil {
		return false, err
	}
	r := bufio.NewReaderSize(io.NewSectionReader(s.file, 0, length), 64<<10)
	if s.synced, err = readHeader(r); errors.Is(err, errTorn) {
		s.synced = length // the strictest guess: any bad entry is then damage
	} else if err != nil {
		return false, err
	}
	s.size = headerBytes
	var parts [][]byte
	for offset := s.size; ; {
		kind, body, err := readFrame(r, length-offset)
		if err != nil {
			return false, err
		}
		offset += frameHeaderBytes + int64(len(body))
		switch parts = append(parts, body); kind {
		case endSegment:
			s.size = offset
			return true, nil
		case lastPart:
			if err := apply(parts, offset <= s.synced); err != nil {
				return false, err
			}
			s.size, parts = offset, nil
		case morePart:
		}
	}
}

// cut deletes the stale segments, and all that follows the last good entry. It
// does so durably, or old entries could reappear behind new ones.
func (d Dir) cut(last *Segment, later, stale []Number) (cutBytes int64, err error) {
	for _, n := range later {
		size, err := d.unsyncedBytes(n)
		if err != nil {
			return 0, err
		}
		cutBytes += size
	}
	for _, n := range append(stale, later...) {
		if err := d.fs.Remove(d.files.Path(n)); err != nil {
			return 0, err
		}
	}
	if err := d.fs.SyncDir(d.files.Dir); err != nil {
		return 0, err
	}
	length, err := last.file.Size()
	if err != nil || length == last.size {
		return cutBytes, err
	}
	if err := last.file.Truncate(last.size); err != nil {
		return 0, err
	}
	return cutBytes + length - last.size, last.file.Sync()
}

// unsyncedBytes measures a segment that follows a loss. Segments are synced in
// order, so if any of it was synced the loss is damage.
func (d Dir) unsyncedBytes(n Number) (int64, error) {
	file, err := d.fs.Open(d.files.Path(n), os.O_RDONLY)
	if err != nil {
		return 0, err
	}
	defer func() { _ = file.Close() }() // only read
	synced, err := readHeader(io.NewSectionReader(file, 0, headerBytes))
	if err != nil || synced > headerBytes {
		return 0, fmt.Errorf("%w: the journal breaks off before %s", disk.ErrDamaged, d.files.Path(n))
	}
	length, err := file.Size()
	return length - headerBytes, err
}
