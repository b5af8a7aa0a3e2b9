package folder

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
)

// Seq counts the records that one origin has changed, from 1.
type Seq uint64

// Vector says how far a replica has each origin's changes, without gaps.
type Vector map[crdt.Origin]Seq

// Covers reports whether v has everything that other has.
func (v Vector) Covers(other Vector) bool {
	for origin, seq := range other {
		if v[origin] < seq {
			return false
		}
	}
	return true
}

// Join raises v to cover other.
func (v Vector) Join(other Vector) {
	for origin, seq := range other {
		if v[origin] < seq {
			v[origin] = seq
		}
	}
}

// Shared returns what both vectors cover.
func (v Vector) Shared(other Vector) Vector {
	both := Vector{}
	for origin, seq := range v {
		if seq = min(seq, other[origin]); seq > 0 {
			both[origin] = seq
		}
	}
	return both
}

// Since returns the part of v that old lacks.
func (v Vector) Since(old Vector) Vector {
	newer := Vector{}
	for origin, seq := range v {
		if old[origin] < seq {
			newer[origin] = seq
		}
	}
	return newer
}

// Digest is equal for equal vectors.
func (v Vector) Digest() [16]byte {
	sum := chunk.Sum(v.Encode())
	return [16]byte(sum[:16])
}

// Encode returns the form that DecodeVector reads.
func (v Vector) Encode() []byte {
	var list Dots
	for _, origin := range slices.Sorted(maps.Keys(v)) {
		if v[origin] > 0 {
			list = append(list, Dot{origin, v[origin]})
		}
	}
	return list.Encode()
}

// DecodeVector reads what Encode wrote.
func DecodeVector(data []byte) (Vector, error) {
	list, err := DecodeDots(data)
	if err != nil {
		return nil, err
	}
	v := make(Vector, len(list))
	for _, d := range list {
		v[d.Origin] = d.Seq
	}
	return v, nil
}

// Dot names one change to one record.
type Dot struct {
	Origin crdt.Origin
	Seq    Seq
}

// Dots stand for a record's state, and are sorted by origin. A replica whose vector
// covers them has that state or a later one.
type Dots []Dot

// CoveredBy reports whether a replica with the vector v has all of ds.
func (ds Dots) CoveredBy(v Vector) bool {
	_, uncovered := ds.FirstBeyond(v)
	return !uncovered
}

// FirstBeyond returns the first dot that a replica with the vector v lacks.
func (ds Dots) FirstBeyond(v Vector) (Dot, bool) {
	for _, d := range ds {
		if v[d.Origin] < d.Seq {
			return d, true
		}
	}
	return Dot{}, false
}

// AddTo raises v to cover ds.
func (ds Dots) AddTo(v Vector) {
	for _, d := range ds {
		v[d.Origin] = max(v[d.Origin], d.Seq)
	}
}

// Union returns the later dot of each origin.
func (ds Dots) Union(other Dots) Dots {
	v := Vector{}
	ds.AddTo(v)
	other.AddTo(v)
	joined := make(Dots, 0, len(v))
	for _, origin := range slices.Sorted(maps.Keys(v)) {
		joined = append(joined, Dot{origin, v[origin]})
	}
	return joined
}

// Encode returns the form that DecodeDots reads.
func (ds Dots) Encode() []byte {
	data := make([]byte, 0, 12*len(ds))
	for _, d := range ds {
		data = binary.AppendUvarint(binary.BigEndian.AppendUint64(data, uint64(d.Origin)), uint64(d.Seq))
	}
	return data
}

// MaxSeq leaves room to count on from any accepted sequence number.
const MaxSeq = 1 << 62

// DecodeDots reads what Encode wrote.
func DecodeDots(data []byte) (Dots, error) {
	var list Dots
	var last crdt.Origin
	for len(data) > 8 {
		origin := crdt.Origin(binary.BigEndian.Uint64(data))
		seq, n := binary.Uvarint(data[8:])
		if n <= 0 || origin <= last || seq == 0 || seq > MaxSeq {
			break
		}
		list, last, data = append(list, Dot{origin, Seq(seq)}), origin, data[8+n:]
	}
	if len(data) > 0 {
		return nil, fmt.Errorf("%w: bad entry in a version vector", wire.ErrMalformed)
	}
	return list, nil
}
