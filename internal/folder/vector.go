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
	var list dots
	for _, origin := range slices.Sorted(maps.Keys(v)) {
		if v[origin] > 0 {
			list = append(list, dot{origin, v[origin]})
		}
	}
	return list.encode()
}

// DecodeVector reads what Encode wrote.
func DecodeVector(data []byte) (Vector, error) {
	list, err := decodeDots(data)
	if err != nil {
		return nil, err
	}
	v := make(Vector, len(list))
	for _, d := range list {
		v[d.origin] = d.seq
	}
	return v, nil
}

// dot names one change to one record.
type dot struct {
	origin crdt.Origin
	seq    Seq
}

// dots, sorted by origin, stand for a record's state: a replica whose vector
// covers them has that state or a later one.
type dots []dot

func (ds dots) coveredBy(v Vector) bool {
	_, uncovered := ds.firstBeyond(v)
	return !uncovered
}

func (ds dots) firstBeyond(v Vector) (dot, bool) {
	for _, d := range ds {
		if v[d.origin] < d.seq {
			return d, true
		}
	}
	return dot{}, false
}

func (ds dots) addTo(v Vector) {
	for _, d := range ds {
		v[d.origin] = max(v[d.origin], d.seq)
	}
}

func (ds dots) union(other dots) dots {
	v := Vector{}
	ds.addTo(v)
	other.addTo(v)
	joined := make(dots, 0, len(v))
	for _, origin := range slices.Sorted(maps.Keys(v)) {
		joined = append(joined, dot{origin, v[origin]})
	}
	return joined
}

func (ds dots) encode() []byte {
	data := make([]byte, 0, 12*len(ds))
	for _, d := range ds {
		data = binary.AppendUvarint(binary.BigEndian.AppendUint64(data, uint64(d.origin)), uint64(d.seq))
	}
	return data
}

// maxSeq leaves room to count on from any accepted sequence number.
const maxSeq = 1 << 62

func decodeDots(data []byte) (dots, error) {
	var list dots
	var last crdt.Origin
	for len(data) > 8 {
		origin := crdt.Origin(binary.BigEndian.Uint64(data))
		seq, n := binary.Uvarint(data[8:])
		if n <= 0 || origin <= last || seq == 0 || seq > maxSeq {
			break
		}
		list, last, data = append(list, dot{origin, Seq(seq)}), origin, data[8+n:]
	}
	if len(data) > 0 {
		return nil, fmt.Errorf("%w: bad entry in a version vector", wire.ErrMalformed)
	}
	return list, nil
}
