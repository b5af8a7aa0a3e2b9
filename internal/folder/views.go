package folder

import (
	"encoding/binary"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
)

// views gives IDs to what the folder shows but does not store. They have the
// top bit of their time set, which no stamp has.
//
// A file in the trash has its entry's ID with that bit set. A note and a
// directory in the trash have a hash, and no origin.
type views struct {
	notes     map[NodeID]NodeID // to the entry
	trashDirs map[NodeID]string // to the former path
	// emptied holds when each trash directory last lost an item. One that only
	// leads to deleted things vanishes with the last of them, yet rm -r has still
	// to remove it.
	emptied map[string]Time
}

const viewBit = 1 << 63

func newViews() views {
	return views{notes: map[NodeID]NodeID{}, trashDirs: map[NodeID]string{crdt.Trash: ""}, emptied: map[string]Time{}}
}

func hashedView(what string) NodeID {
	sum := chunk.Sum([]byte(what))
	return NodeID{Time: binary.BigEndian.Uint64(sum[:]) | viewBit}
}

func (v *views) note(entry NodeID) NodeID {
	id := hashedView(idKey(entryTable, entry))
	v.notes[id] = entry
	return id
}

func (v *views) trashDir(path string) NodeID {
	if path == "" {
		return crdt.Trash
	}
	id := hashedView(trashTable + path)
	v.trashDirs[id] = path
	return id
}

func trashedFileView(entry NodeID) NodeID {
	return NodeID{Time: entry.Time | viewBit, Origin: entry.Origin}
}

// trashedFile returns the entry behind the view of a file in the trash.
func trashedFile(id NodeID) (NodeID, bool) {
	return NodeID{Time: id.Time &^ viewBit, Origin: id.Origin}, id.Time&viewBit != 0 && id.Origin != 0
}

// unwritable says why id cannot be changed, if it is not a stored file.
func (v *views) unwritable(id NodeID) error {
	_, isNote := v.notes[id]
	switch {
	case isNote || id == crdt.Conflict:
		return ErrReserved
	case id.Time&viewBit != 0 || id == crdt.Trash:
		return ErrReadOnly
	}
	return nil
}

// inodeNumber mixes an ID into 63 bits. The root has 1, as is usual in FUSE.
func inodeNumber(id NodeID) uint64 {
	if id == crdt.Root {
		return 1
	}
	return max(2, mix(mix(uint64(id.Origin))+id.Time)>>1)
}

// mix is the finalizer of SplitMix64, a permutation.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
