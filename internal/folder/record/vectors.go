package record

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

// Progress is how far a replica has come.
type Progress struct {
	Vector folder.Vector
	// Floor covers the dots of every record that was reclaimed, here or on a
	// replica whose whole state was merged here.
	Floor folder.Vector
	// Clock is the highest time of a stamp that was made or seen.
	Clock uint64
}

// VectorItemBytes is the length of a value from VectorItem. A reader passes over more.
const VectorItemBytes = 16

// VectorItem returns the key and the value that store one origin of p.Vector.
func (p *Progress) VectorItem(origin crdt.Origin) (string, []byte) {
	return VectorTable + UintString(uint64(origin)), []byte(UintString(uint64(p.Vector[origin])) + UintString(p.Clock))
}

// ReadProgress reads a replica's vector, floor and clock. The maps are never nil.
func ReadProgress(state folder.Reader) (Progress, error) {
	p := Progress{Vector: folder.Vector{}, Floor: folder.Vector{}}
	err := state.Scan(VectorTable, VectorTable, func(key string, value []byte) bool {
		p.Vector[crdt.Origin(UintAt(key, len(VectorTable)))] = folder.Seq(UintAt(value, 0))
		p.Clock = max(p.Clock, UintAt(value, 8))
		return true
	})
	if err != nil {
		return p, err
	}
	data, err := state.Get(FloorKey)
	if err != nil {
		return p, err
	}
	floor, err := folder.DecodeVector(data)
	if err != nil {
		return p, Damaged(FloorKey, err)
	}
	p.Floor = floor
	return p, nil
}
