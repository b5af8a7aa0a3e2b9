package journal

import (
	"fmt"
	"slices"

	"github.com/movefs/movefs/store/internal/disk"
)

// Entry is one entry as it was read. After damage it may lack parts.
type Entry struct {
	Parts   [][]byte
	Segment Number
	// End is the size of the segment once the entry was in it.
	End int64
	// Synced is set if the segment's header vouches for the entry.
	Synced bool
	start  int64
}

// Contents is all that can be read of a journal.
type Contents struct {
	// Entries end at the first one that a crash tore. They go on past damage.
	Entries []Entry
	// Damage is what is wrong with the synced part, and which segments are missing.
	Damage []disk.Damage
	// Behind is set if changes are missing between the database and the journal.
	Behind bool
	// Last is the highest segment that exists or has been applied.
	Last Number

	stale         []Number
	segments, cut []readSegment
}

type readSegment struct {
	number Number
	length int64 // of the file
	synced int64
	size   int64 // up to the end of its last entry
}

// Evict makes the next Read come from the disk.
func (d Dir) Evict() error {
	numbers, err := d.files.List()
	for i := 0; i < len(numbers) && err == nil; i++ {
		err = disk.Evict(d.fs, d.files.Path(numbers[i]))
	}
	return err
}

// Read reads the segments after applied, and changes nothing. A journal with no
// segments is sound only if it is fresh.
func (d Dir) Read(applied Number, fresh bool) (*Contents, error) {
	numbers, err := d.files.List()
	if err != nil {
		return nil, err
	}
	c := &Contents{Last: applied}
	for len(numbers) > 0 && numbers[0] <= applied {
		c.stale, numbers = append(c.stale, numbers[0]), numbers[1:]
	}
	c.Behind = len(numbers) > 0 && numbers[0] > applied+1
	files, lastSynced := make([][]byte, len(numbers)), -1
	for i, n := range numbers {
		if files[i], err = disk.ReadFile(d.fs, d.files.Path(n)); err != nil {
			return nil, err
		}
		if synced, sound := decodeHeader(files[i]); !sound || synced > headerBytes {
			lastSynced = i
		}
	}
	how := ended
	for i, n := range numbers {
		if how == torn {
			c.cut = append(c.cut, readSegment{number: n, length: int64(len(files[i]))})
		} else {
			if n != c.Last+1 {
				c.Damage = append(c.Damage, d.missing(c.Last+1))
			}
			// Segments are synced in order, so one before a synced one is whole.
			how = c.readSegment(d.files.Path(n), n, files[i], i < lastSynced)
		}
		c.Last = n
	}
	if how == ended && (!fresh || c.Last > 0) {
		c.Damage = append(c.Damage, d.missing(c.Last+1))
	}
	return c, nil
}

func (d Dir) missing(n Number) disk.Damage {
	return disk.Damage{File: d.files.Path(n), Problem: "is missing, and the database lacks its changes"}
}

// ending is how a segment stops.
type ending int

const (
	ended   ending = iota // with its end mark, so another must follow
	torn                  // where nothing was synced, so what follows does not count
	damaged               // short of what was synced
)

func (c *Contents) readSegment(path string, n Number, data []byte, whole bool) ending {
	length := int64(len(data))
	synced, sound := decodeHeader(data)
	if !sound {
		synced = length // the strictest guess: any bad entry is then damage
	}
	s := readSegment{number: n, length: length, synced: synced, size: headerBytes}
	defer func() { c.segments = append(c.segments, s) }()
	var parts [][]byte
	endEntry := func(end int64) {
		c.Entries = append(c.Entries, Entry{Parts: parts, Segment: n, End: end, Synced: end <= synced, start: s.size})
		s.size, parts = end, nil
	}
	for at := s.size; ; {
		kind, body, sound := decodeFrame(data[min(at, length):])
		if !sound {
			if s.size >= synced && length >= headerBytes && !whole {
				return torn
			}
			c.Damage = append(c.Damage, disk.Damage{File: path, Problem: fmt.Sprintf("has a bad entry at byte %d", min(at, length))})
			if at = nextFrame(data, at); at >= length {
				endEntry(min(length, synced))
				return damaged
			}
			continue
		}
		if at += frameHeaderBytes + int64(len(body)); kind == endSegment {
			if len(parts) > 0 {
				endEntry(at)
			}
			s.size = at
			return ended
		}
		if parts = append(parts, body); kind == lastPart {
			endEntry(at)
		}
	}
}

// CutAt makes the journal end before entry i, because something that the entry
// depends on did not survive a crash.
func (c *Contents) CutAt(i int) {
	lost := c.Entries[i]
	at := slices.IndexFunc(c.segments, func(s readSegment) bool { return s.number == lost.Segment })
	c.segments[at].size = lost.start
	c.Entries, c.segments, c.cut = c.Entries[:i], c.segments[:at+1], slices.Concat(c.segments[at+1:], c.cut)
}
