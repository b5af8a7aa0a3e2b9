package record

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// Directory is what the index knows of a directory's children. It is never sent.
type Directory struct {
	ID      folder.NodeID
	Names   int64
	Subdirs int64
	Guests  []folder.NodeID // directories merged into this one
	Changed Moment          // the last move in or out
	// Relisted is when the listing last changed here, by this device's clock.
	Relisted folder.Time

	// HasRules says whether there is a .movefsignore, once RulesKnown is set. Neither is stored.
	HasRules, RulesKnown bool

	Dirty bool // the transaction will store it
}

// Key returns where dir is stored.
func (dir *Directory) Key() string { return IDKey(DirTable, dir.ID) }

// Count adds a name with the given claimants to the counts, or with a step of -1
// takes it away.
func (dir *Directory) Count(claimants []*Entry, step int64) {
	if len(claimants) > 0 {
		dir.Names += step
		if claimants[0].IsDir() {
			dir.Subdirs += step
		}
	}
}

// Encode returns the form that Load reads. It is empty if there is nothing to store.
func (dir *Directory) Encode() []byte {
	m := make(wire.Message, 0, 48).Int(1, dir.Names).Int(2, dir.Subdirs).Bytes(3, encodeIDs(dir.Guests))
	return putID(m, 4, dir.Changed.Stamp).Int(5, int64(dir.Changed.At)).Int(6, int64(dir.Relisted))
}

// Load reads a stored directory into dir, which is new.
func (dir *Directory) Load(data []byte) error {
	var d wire.Decoder
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			dir.Names = field.Int()
		case 2:
			dir.Subdirs = field.Int()
		case 3:
			dir.Guests = decodeIDs[folder.NodeID](field.Bytes)
		case 4:
			dir.Changed.Stamp = getStamp(&d, field)
		case 5:
			dir.Changed.At = folder.Time(field.Int())
		case 6:
			dir.Relisted = folder.Time(field.Int())
		}
	}
	return d.Err()
}
