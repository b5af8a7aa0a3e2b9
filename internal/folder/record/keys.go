package record

import (
	"encoding/binary"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

// Each key starts with the letter of its table. Capitals are left to the owner
// of the storage. The comments give the rest of the key, and the value.
const (
	// Replicated records.
	EntryTable = "e" // entry ID
	FileTable  = "f" // file ID
	PastTable  = "p" // file ID, version
	FactTable  = "g" // name

	// What this replica has received.
	DotTable    = "s" // origin, seq: a record's key
	VectorTable = "v" // origin: seq, clock
	FloorKey    = "r" // a vector that covers every reclaimed record
	AckDueKey   = "a" // set while a delete is unacknowledged
	PiecesKey   = "u" // set while a batch is merged in pieces
	WantTable   = "w" // urgency, file ID, version: content

	// The index.
	SlotTable     = "n" // directory ID, name: entry IDs
	DirTable      = "m" // directory ID: counts and time
	ConflictTable = "c" // tag, ID, table: file ID
	TrashTable    = "t" // former path, delete, entry ID
	LinkTable     = "l" // file ID, state, entry ID
	DueTable      = "z" // time, record key
	RulesTable    = "i" // directory ID, name of a file of ignore rules
	BuriedTable   = "b" // deleted directory's ID, ID of a local entry that went with it

	// The log of before-images.
	ImageTable  = "h" // key, 0, time: what the key held until then
	ChangeTable = "j" // time, key
	SinceKey    = "o" // the time from which the log is complete
)

// IDBytes is the length of an encoded ID or stamp.
const IDBytes = 16

// Present is the value of a key that only has to exist.
func Present() []byte { return []byte{1} }

// AppendID appends an ID or a stamp in a form that sorts as they do.
func AppendID[T folder.NodeID | folder.Stamp](b []byte, id T) []byte {
	s := folder.Stamp(id)
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(b, s.Time), uint64(s.Origin))
}

// IDString is AppendID for a part of a key.
func IDString[T folder.NodeID | folder.Stamp](id T) string {
	return string(AppendID(make([]byte, 0, IDBytes), id))
}

// IDKey returns the key of an ID in a table, or the prefix of its keys.
func IDKey(table string, id folder.NodeID) string {
	return string(AppendID(append(make([]byte, 0, 1+IDBytes), table...), id))
}

// IDAt reads the ID at an offset, or the zero ID if b is too short.
func IDAt[B string | []byte](b B, offset int) folder.NodeID {
	if offset < 0 || len(b) < offset+IDBytes {
		return folder.NodeID{}
	}
	raw := []byte(b[offset : offset+IDBytes])
	return folder.NodeID{Time: binary.BigEndian.Uint64(raw), Origin: crdt.Origin(binary.BigEndian.Uint64(raw[8:]))}
}

// KeyID returns the ID that follows a key's table.
func KeyID(key string) folder.NodeID { return IDAt(key, 1) }

// LastID returns the ID that ends a key.
func LastID(key string) folder.NodeID { return IDAt(key, len(key)-IDBytes) }

// AfterID returns what follows a key's table and first ID.
func AfterID(key string) string { return key[min(len(key), 1+IDBytes):] }

// NewestFirst is IDString for a stamp in a key where later ones sort first.
func NewestFirst(s folder.Stamp) string {
	return IDString(folder.Stamp{Time: ^s.Time, Origin: ^s.Origin})
}

// UintString returns a number in a form that sorts as numbers do.
func UintString(v uint64) string {
	return string(binary.BigEndian.AppendUint64(make([]byte, 0, 8), v))
}

// UintAt reads the number at an offset, or 0 if b is too short.
func UintAt[B string | []byte](b B, offset int) uint64 {
	if len(b) < offset+8 {
		return 0
	}
	return binary.BigEndian.Uint64([]byte(b[offset : offset+8]))
}

// DotKey returns the key that leads from a change to its record.
func DotKey(d folder.Dot) string {
	return DotTable + IDString(folder.Stamp{Time: uint64(d.Origin), Origin: crdt.Origin(d.Seq)})
}

// DotPrefix returns the prefix of the keys of an origin's changes.
func DotPrefix(origin crdt.Origin) string { return DotTable + UintString(uint64(origin)) }

// SlotKey returns the key of the entries that claim a name.
func SlotKey(n folder.Name) string { return IDKey(SlotTable, n.Dir) + n.Name }

// SlotOf is the reverse of SlotKey.
func SlotOf(key string) folder.Name { return folder.Name{Dir: KeyID(key), Name: AfterID(key)} }

// DueKey returns the key that lists a record for reclaiming.
func DueKey(due folder.Time, recordKey string) string {
	return DueTable + UintString(uint64(due)) + recordKey
}

// SplitDueKey is the reverse of DueKey.
func SplitDueKey(key string) (due folder.Time, recordKey string) {
	return folder.Time(UintAt(key, len(DueTable))), key[min(len(key), len(DueTable)+8):]
}

// Fixed reports whether id is the root, the trash, the conflict node or zero.
// None of those has an entry.
func Fixed(id folder.NodeID) bool { return id.Origin == 0 }

// Hash mixes an ID into 64 bits, the same on every device.
func Hash(id folder.NodeID) uint64 { return Mix(Mix(uint64(id.Origin)) + id.Time) }

// Mix is the finalizer of SplitMix64, a permutation.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
