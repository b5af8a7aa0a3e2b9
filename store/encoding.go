package store

import (
	"bytes"
	"fmt"
	"iter"
	"math"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/journal"
	"github.com/movefs/movefs/store/internal/pack"
)

// The first byte of a key in Badger.
const (
	chunkSpace    = 'c'
	progressSpace = 'p'
	recordSpace   = 'r'
)

func recordKey(key string) []byte {
	return append(append(make([]byte, 0, 1+len(key)), recordSpace), key...)
}

func chunkKey(id chunk.ID) []byte { return append([]byte{chunkSpace}, id[:]...) }

// location is a chunk's entry in the index. The zero location means none.
type location struct {
	pack.Extent
	// damaged is set while the bytes there fail their hash. The entry is kept,
	// since the fault may pass and this may be the only copy.
	damaged bool
	// checksum is that of the packed bytes, or 0 if it is not known.
	checksum uint32

	// The rest is set only for a delta, which carries its own checksum.
	serial pack.Serial
	base   shortID
	spare  pack.Extent // a whole copy of the chunk, if there is one
}

// locate returns the location of sound packed bytes that lie in extent.
func locate(extent pack.Extent, packed []byte) location {
	if pack.IsDelta(packed) {
		d, _ := pack.ParseDelta(packed) // the caller has checked it
		return location{Extent: extent, serial: d.Serial, base: shorten(d.Base)}
	}
	return location{Extent: extent, checksum: disk.Checksum(packed)}
}

// parseDelta checks that packed is the delta which l describes.
func (l location) parseDelta(packed []byte) (pack.Delta, error) {
	d, err := pack.ParseDelta(packed)
	if err == nil && (d.Serial != l.serial || shorten(d.Base) != l.base) {
		err = fmt.Errorf("%w: another delta lies in its place", ErrDamaged)
	}
	return d, err
}

func (l location) isDelta() bool  { return l.serial != 0 }
func (l location) hasSpare() bool { return l.spare.Pack != 0 }
func (l location) exists() bool   { return l.Pack != 0 }
func (l location) sound() bool    { return l.exists() && !l.damaged }

const (
	tagPack wire.Tag = iota + 1
	tagOffset
	tagLength
	tagDamaged
	tagChecksum
	tagSerial
	tagBase
	tagSparePack
	tagSpareOffset
	tagSpareLength
)

// encode returns nil for the zero location.
func (l location) encode(m wire.Message) wire.Message {
	m = m.Uint(tagPack, uint64(l.Pack)).Uint(tagOffset, uint64(l.Offset)).
		Uint(tagLength, uint64(l.Length)).Bool(tagDamaged, l.damaged).Uint(tagChecksum, uint64(l.checksum))
	if !l.isDelta() {
		return m
	}
	return m.Uint(tagSerial, uint64(l.serial)).Bytes(tagBase, l.base[:]).Uint(tagSparePack, uint64(l.spare.Pack)).
		Uint(tagSpareOffset, uint64(l.spare.Offset)).Uint(tagSpareLength, uint64(l.spare.Length))
}

func decodeLocation(data []byte) (l location, err error) {
	var d wire.Decoder
	for field := range d.Fields(data) {
		if field.Tag <= tagSpareLength && field.Uint > math.MaxUint32 || field.Tag == tagSerial && field.Uint > uint64(pack.MaxSerial) {
			d.Failf("field %d is out of range", field.Tag)
		}
		switch field.Tag {
		case tagPack:
			l.Pack = pack.Number(field.Uint)
		case tagOffset:
			l.Offset = uint32(field.Uint)
		case tagLength:
			l.Length = uint32(field.Uint)
		case tagDamaged:
			l.damaged = field.Bool()
		case tagChecksum:
			l.checksum = uint32(field.Uint)
		case tagSerial:
			l.serial = pack.Serial(field.Uint)
		case tagBase:
			copy(l.base[:], field.Bytes)
		case tagSparePack:
			l.spare.Pack = pack.Number(field.Uint)
		case tagSpareOffset:
			l.spare.Offset = uint32(field.Uint)
		case tagSpareLength:
			l.spare.Length = uint32(field.Uint)
		}
	}
	if length := max(l.Length, l.spare.Length); length > pack.MaxPackedBytes {
		d.Failf("a chunk of %d bytes", length)
	}
	return l, damage("the chunk index", d.Err())
}

func damage(where string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %s: %w", ErrDamaged, where, err)
}

// progress is the last key that each checkpoint writes.
type progress struct {
	// applied is the last journal segment that is wholly in Badger.
	applied journal.Number
	// deletes counts the keys deleted since the last Compact.
	deletes uint64
}

const (
	tagApplied wire.Tag = iota + 1
	tagDeletes
)

func (p progress) encode() []byte {
	return wire.Message(nil).Uint(tagApplied, uint64(p.applied)).Uint(tagDeletes, p.deletes)
}

func decodeProgress(data []byte) (p progress, err error) {
	var d wire.Decoder
	for field := range d.Fields(data) {
		switch field.Tag {
		case tagApplied:
			p.applied = journal.Number(field.Uint)
		case tagDeletes:
			p.deletes = field.Uint
		}
	}
	return p, damage("the checkpoint record", d.Err())
}

// placement is a change to the index.
type placement struct {
	id chunk.ID
	at location
}

// change is a change to a record. A nil value deletes it.
type change struct {
	key   string
	value []byte
}

// The fields of a journal entry. A value follows its key, unless that is deleted.
const (
	tagKey wire.Tag = iota + 1
	tagValue
	tagPlacement
	tagPacksSynced
)

// partBytes is where an entry is split, so a large commit is not copied whole.
const partBytes = 256 << 10

// encodeEntry yields the parts of a journal entry, built in *buffer.
func encodeEntry(buffer *wire.Message, placements []placement, changes *overlay) iter.Seq2[[]byte, bool] {
	return func(yield func([]byte, bool) bool) {
		m, ok := (*buffer)[:0], true
		spill := func() bool {
			if len(m) >= partBytes {
				ok, m = yield(m, false), m[:0]
			}
			return ok
		}
		var scratch [64]byte
		for _, p := range placements {
			if m = m.Item(tagPlacement, p.at.encode(append(scratch[:0], p.id[:]...))); !spill() {
				return
			}
		}
		changes.Scan(func(key string, value []byte) bool {
			m = m.Item(tagKey, []byte(key)).Bytes(tagValue, value)
			return spill()
		})
		if *buffer = m; ok {
			yield(m, true)
		}
	}
}

// encodePacksSynced yields an entry which says that the chunks placed in the
// first size bytes of its segment are on the disk.
func encodePacksSynced(size int64) iter.Seq2[[]byte, bool] {
	return func(yield func([]byte, bool) bool) { yield(wire.Message(nil).Uint(tagPacksSynced, uint64(size)), true) }
}

// entry is a decoded entry of the journal.
type entry struct {
	placements  []placement
	changes     []change
	packsSynced int64
}

func decodeEntry(parts [][]byte) (e entry, err error) {
	var d wire.Decoder
	for _, part := range parts {
		for field := range d.Fields(part) {
			switch size := len(field.Bytes); {
			case field.Tag == tagKey && size <= maxKeyBytes:
				e.changes = append(e.changes, change{key: string(field.Bytes)})
			case field.Tag == tagValue && len(e.changes) > 0 && size > 0 && size <= maxValueBytes:
				e.changes[len(e.changes)-1].value = bytes.Clone(field.Bytes)
			case field.Tag == tagPlacement && size >= len(chunk.ID{}):
				at, err := decodeLocation(field.Bytes[len(chunk.ID{}):])
				if err != nil {
					return entry{}, err
				}
				e.placements = append(e.placements, placement{chunk.ID(field.Bytes), at})
			case field.Tag == tagPacksSynced:
				e.packsSynced = int64(field.Uint)
			case field.Tag <= tagPlacement:
				d.Failf("field %d is out of place, or has %d bytes", field.Tag, size)
			}
		}
	}
	if err := damage("a journal entry", d.Err()); err != nil {
		return entry{}, err
	}
	return e, nil
}
