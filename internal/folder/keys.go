package folder

import (
	"encoding/binary"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
)

// Each key starts with the letter of its table. Capitals are left to the caller.
const (
	// Replicated records.
	entryTable = "e" // entry ID
	fileTable  = "f" // file ID
	pastTable  = "p" // file ID, version
	factTable  = "g" // name

	// What this replica has received.
	dotTable    = "s" // origin, seq: a record's key
	vectorTable = "v" // origin: seq, clock
	floorKey    = "r" // covers every reclaimed record
	ackDueKey   = "a" // set while a delete is unacknowledged
	piecesKey   = "u" // set while a batch is merged in pieces
	wantTable   = "w" // urgency, file ID, version: content

	// The index.
	slotTable     = "n" // directory ID, name: entry IDs
	dirTable      = "m" // directory ID: counts and time
	conflictTable = "c" // tag, ID, table: file ID
	trashTable    = "t" // former path, delete: entry ID
	linkTable     = "l" // file ID, state, entry ID
	dueTable      = "z" // time, record key
)

const idBytes = 16

func appendID[T NodeID | Stamp](b []byte, id T) []byte {
	s := Stamp(id)
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(b, s.Time), uint64(s.Origin))
}

func idString[T NodeID | Stamp](id T) string {
	return string(appendID(make([]byte, 0, idBytes), id))
}

func idKey(table string, id NodeID) string {
	return string(appendID(append(make([]byte, 0, 1+idBytes), table...), id))
}

// idAt reads the ID that b starts with, or the zero ID if b is too short.
func idAt[B string | []byte](b B) NodeID {
	if len(b) < idBytes {
		return NodeID{}
	}
	raw := []byte(b[:idBytes])
	return NodeID{Time: binary.BigEndian.Uint64(raw), Origin: crdt.Origin(binary.BigEndian.Uint64(raw[8:]))}
}

func encodeIDs[T NodeID | Stamp](ids []T) []byte {
	data := make([]byte, 0, idBytes*len(ids))
	for _, id := range ids {
		data = appendID(data, id)
	}
	return data
}

func decodeIDs[T NodeID | Stamp](data []byte) []T {
	ids := make([]T, len(data)/idBytes)
	for i := range ids {
		ids[i] = T(idAt(data[i*idBytes:]))
	}
	return ids
}

func uintString(v uint64) string {
	return string(binary.BigEndian.AppendUint64(make([]byte, 0, 8), v))
}

// uintAt reads the number that s starts with, or 0 if s is too short.
func uintAt(s string) uint64 {
	if len(s) < 8 {
		return 0
	}
	return binary.BigEndian.Uint64([]byte(s[:8]))
}

func dotKey(d dot) string {
	return dotTable + idString(Stamp{Time: uint64(d.origin), Origin: crdt.Origin(d.seq)})
}

func slotKey(n Name) string { return idKey(slotTable, n.Dir) + n.Name }

// putID appends an ID or a stamp as a field, unless it is zero.
func putID[T NodeID | Stamp](m wire.Message, tag wire.Tag, id T) wire.Message {
	if Stamp(id).IsZero() {
		return m
	}
	var raw [idBytes]byte
	return m.Item(tag, appendID(raw[:0], id))
}

func getID(d *wire.Decoder, field wire.Field) NodeID {
	if len(field.Bytes) != idBytes {
		d.Failf("an ID has %d bytes", len(field.Bytes))
	}
	return idAt(field.Bytes)
}

func getStamp(d *wire.Decoder, field wire.Field) Stamp { return Stamp(getID(d, field)) }

func encodeRef(r chunk.Ref) wire.Message {
	m := make(wire.Message, 0, 48)
	if r.Stored() {
		m = m.Bytes(1, r.ID[:])
	}
	return m.Uint(2, uint64(r.Size)).Uint(3, uint64(r.Height))
}

func decodeRef(d *wire.Decoder, data []byte) chunk.Ref {
	var r chunk.Ref
	for field := range d.Fields(data) {
		switch {
		case field.Tag == 1 && len(field.Bytes) == len(r.ID):
			r.ID = chunk.ID(field.Bytes)
		case field.Tag == 2 && field.Uint <= MaxFileBytes:
			r.Size = int64(field.Uint)
		case field.Tag == 3 && field.Uint <= chunk.MaxHeight:
			r.Height = uint8(field.Uint)
		case field.Tag <= 3:
			d.Failf("content has a bad hash, size or height")
		}
	}
	if r.Stored() && (r.Size == 0 || r.Height == 0 && r.Size > chunk.MaxBytes) {
		d.Failf("a chunk cannot hold %d bytes", r.Size)
	}
	return r
}
