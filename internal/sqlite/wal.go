package sqlite

import (
	"encoding/binary"
	"io"
	"maps"
	"slices"
)

const (
	walMagic         = 0x377f0682 // plus 1 if the checksums read big-endian words
	walVersion       = 3007000
	frameHeaderBytes = 24
)

// checksum is the running checksum of a WAL.
type checksum [2]uint32

func (c checksum) add(order binary.ByteOrder, data []byte) checksum {
	for ; len(data) >= 8; data = data[8:] {
		c[0] += order.Uint32(data) + c[1]
		c[1] += order.Uint32(data[4:]) + c[0]
	}
	return c
}

func storedChecksum(data []byte) checksum {
	return checksum{binary.BigEndian.Uint32(data), binary.BigEndian.Uint32(data[4:])}
}

// IsWAL reports whether h is the valid header of a WAL.
func (h Head) IsWAL() bool {
	return len(h) == HeadBytes && h.word(0)&^1 == walMagic && h.word(4) == walVersion &&
		isBlockSize(h.word(8), minPageBytes) && checksum{}.add(h.order(), []byte(h[:24])) == storedChecksum([]byte(h[24:]))
}

func (h Head) order() binary.ByteOrder {
	if h.word(0)&1 != 0 {
		return binary.BigEndian
	}
	return binary.LittleEndian
}

func (h Head) pageBytes() int64 { return int64(h.word(8)) }

func (h Head) salts() string { return string(h[16:24]) }

// Database is a copy of a main file that a Replay changes.
type Database interface {
	WriteAt(p []byte, off int64) error
	Truncate(size int64) error
}

// Replay lays the committed transactions of a WAL over a database, as they appear. The
// zero Replay starts at the beginning. It holds for as long as the WAL is unchanged before End.
type Replay struct {
	header Head
	end    int64
	sum    checksum // at end
}

// End returns the offset in the WAL that follows the last commit that was applied.
func (r *Replay) End() int64 { return r.end }

// Continue applies the transactions after End to db. The log ends at the first frame that
// is not valid, as it does for SQLite. After an error db is of no use.
func (r *Replay) Continue(wal io.ReaderAt, db Database) error {
	if r.end == 0 {
		header, err := ReadHead(wal)
		if err != nil || !header.IsWAL() {
			return err
		}
		*r = Replay{header: header, end: HeadBytes, sum: storedChecksum([]byte(header[24:]))}
	}
	offsets, pages, err := r.scan(wal)
	if err != nil || pages == 0 {
		return err
	}
	page := make([]byte, r.header.pageBytes())
	for _, number := range slices.Sorted(maps.Keys(offsets)) {
		if number > pages {
			break
		}
		if _, err := readAt(wal, page, offsets[number]); err != nil {
			return err
		}
		if err := db.WriteAt(page, int64(number-1)*r.header.pageBytes()); err != nil {
			return err
		}
	}
	return db.Truncate(int64(pages) * r.header.pageBytes())
}

// scan moves r past the last commit. It returns where the newest copy of each committed page
// is in the WAL, and how many pages the database then has: 0 if there was no commit.
func (r *Replay) scan(wal io.ReaderAt) (offsets map[uint32]int64, pages uint32, err error) {
	offsets, pending := map[uint32]int64{}, map[uint32]int64{}
	frame, order := make([]byte, frameHeaderBytes+r.header.pageBytes()), r.header.order()
	for off, sum := r.end, r.sum; ; off += int64(len(frame)) {
		n, err := readAt(wal, frame, off)
		if err != nil || n < len(frame) {
			return offsets, pages, err
		}
		number, committed := binary.BigEndian.Uint32(frame), binary.BigEndian.Uint32(frame[4:])
		sum = sum.add(order, frame[:8]).add(order, frame[frameHeaderBytes:])
		if number == 0 || string(frame[8:16]) != r.header.salts() || sum != storedChecksum(frame[16:]) {
			return offsets, pages, nil
		}
		pending[number] = off + frameHeaderBytes
		if committed != 0 {
			maps.Copy(offsets, pending)
			clear(pending)
			pages, r.end, r.sum = committed, off+int64(len(frame)), sum
		}
	}
}
