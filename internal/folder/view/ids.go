package view

import (
	"encoding/binary"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// IDs gives IDs to what the folder shows but does not store. They have the top
// bit of their time set, which no stamp has.
//
// A file in the trash has its entry's ID with that bit set. A note and a
// directory in the trash have a hash, and no origin.
type IDs struct {
	notes     map[folder.NodeID]folder.NodeID // to the entry
	trashDirs map[folder.NodeID]string        // to the former path
}

const viewBit = 1 << 63

// passByID is that of the .gitignore in _conflicts.
var passByID = hashedID(folder.GitRulesName)

func newIDs() *IDs {
	return &IDs{notes: map[folder.NodeID]folder.NodeID{}, trashDirs: map[folder.NodeID]string{crdt.Trash: ""}}
}

func hashedID(what string) folder.NodeID {
	sum := chunk.Sum([]byte(what))
	return folder.NodeID{Time: binary.BigEndian.Uint64(sum[:]) | viewBit}
}

func (ids *IDs) ofNote(entry folder.NodeID) folder.NodeID {
	id := hashedID(record.IDKey(record.EntryTable, entry))
	ids.notes[id] = entry
	return id
}

func (ids *IDs) ofTrashDir(path string) folder.NodeID {
	if path == "" {
		return crdt.Trash
	}
	id := hashedID(record.TrashTable + path)
	ids.trashDirs[id] = path
	return id
}

// TrashDir returns the former path that id stands for, if it is a directory in the trash.
func (ids *IDs) TrashDir(id folder.NodeID) (string, bool) {
	if !record.Fixed(id) {
		return "", false
	}
	path, ok := ids.trashDirs[id]
	return path, ok
}

func idInTrash(entry folder.NodeID) folder.NodeID {
	return folder.NodeID{Time: entry.Time | viewBit, Origin: entry.Origin}
}

// trashedEntry is the reverse of idInTrash, and reports whether id is such an ID.
func trashedEntry(id folder.NodeID) (folder.NodeID, bool) {
	return folder.NodeID{Time: id.Time &^ viewBit, Origin: id.Origin}, id.Time&viewBit != 0 && id.Origin != 0
}

// Unwritable says why id cannot be changed, if it is not a stored file.
func (ids *IDs) Unwritable(id folder.NodeID) error {
	_, isNote := ids.notes[id]
	switch {
	case isNote || id == crdt.Conflict:
		return folder.ErrReserved
	case id.Time&viewBit != 0 || id == crdt.Trash:
		return folder.ErrReadOnly
	}
	return nil
}

// inodeNumber mixes an ID into 63 bits. The root has 1, as is usual in FUSE.
func inodeNumber(id folder.NodeID) uint64 {
	if id == crdt.Root {
		return 1
	}
	return max(2, record.Hash(id)>>1)
}
