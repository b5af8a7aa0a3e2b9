// Package delta describes a chunk by its difference from another, its base.
//
// The compressors at hand can use a base as a dictionary, but S2 takes only 64 KiB
// of one, and zstd needs a new encoder for each, which costs more than the chunk.
//
//	script = step...
//	step   = length of the new bytes | those bytes | length to copy | where from
//
// The numbers are varints. The last is signed, and counts from the end of the
// previous copy.
package delta

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/movefs/movefs/internal/chunk"
)

const (
	// blockBytes is the shortest copy that is looked for, and how far apart the places
	// in the base are at which one can be found.
	blockBytes = 16
	// The search takes longer strides the longer it has found nothing, so that
	// unrelated chunks cost little.
	strideShift = 7
	// In a chunk that keeps its length, a change is taken to be made in place until it is
	// this long. That spares most edits of a database the search, and its table.
	inPlaceBytes = 512
)

// Diff returns a script that makes data of base, or nil if it would be longer than limit.
func Diff(base, data []byte, limit int) (script []byte) {
	m := matcher{base: base}
	var done, copied int // the ends of the last copy, in data and in base
	for at := 0; at+blockBytes <= len(data) && len(script)+at-done <= limit; {
		from, block := copied+at-done, data[at:at+blockBytes]
		found := from < len(base) && bytes.HasPrefix(base[from:], block)
		if !found && (len(data) != len(base) || at-done >= min(inPlaceBytes, limit/2)) {
			from, found = m.find(block)
		}
		if !found {
			at += (at-done)>>strideShift | 1 // odd, so that it meets every alignment
			continue
		}
		for at > done && from > 0 && data[at-1] == base[from-1] {
			at, from = at-1, from-1
		}
		length := commonPrefix(base[from:], data[at:])
		script = appendStep(script, data[done:at], length, from-copied)
		at += length
		done, copied = at, from+length
	}
	if len(script)+len(data)-done > limit {
		return nil
	}
	if done < len(data) {
		script = appendStep(script, data[done:], 0, 0)
	}
	return script
}

func appendStep(script, fresh []byte, length, jump int) []byte {
	script = append(binary.AppendUvarint(script, uint64(len(fresh))), fresh...)
	return binary.AppendVarint(binary.AppendUvarint(script, uint64(length)), int64(jump))
}

// matcher finds blocks in a base.
type matcher struct {
	base  []byte
	table []uint16 // the numbers of the base's blocks, by their hash; made when first needed
}

// find returns where the base has block.
func (m *matcher) find(block []byte) (from int, found bool) {
	if m.table == nil {
		m.table = make([]uint16, 2<<bits.Len(uint(len(m.base)/blockBytes)))
		for n := len(m.base)/blockBytes - 1; n >= 0; n-- { // of equal blocks the first gives the longest copy
			m.table[m.slot(m.base[n*blockBytes:])] = uint16(n)
		}
	}
	from = int(m.table[m.slot(block)]) * blockBytes
	return from, bytes.HasPrefix(m.base[from:], block)
}

func (m *matcher) slot(block []byte) uint64 {
	const odd = 0x9e3779b97f4a7c15
	hash := (binary.LittleEndian.Uint64(block)*odd + binary.LittleEndian.Uint64(block[8:])) * odd
	slot, _ := bits.Mul64(hash, uint64(len(m.table)))
	return slot
}

func commonPrefix(a, b []byte) (n int) {
	const stride = 256
	most := min(len(a), len(b))
	for n+stride <= most && bytes.Equal(a[n:n+stride], b[n:n+stride]) {
		n += stride
	}
	for n < most && a[n] == b[n] {
		n++
	}
	return n
}

var errScript = errors.New("the delta does not fit its base")

// Apply returns what script makes of base, at most chunk.MaxBytes. It reuses buffer,
// which must not overlap base.
func Apply(buffer, base, script []byte) ([]byte, error) {
	data, copied := buffer[:0], int64(0)
	for len(script) > 0 {
		fresh, n := binary.Uvarint(script)
		if n <= 0 || fresh > uint64(min(len(script)-n, chunk.MaxBytes-len(data))) {
			return nil, errScript
		}
		data, script = append(data, script[n:][:fresh]...), script[n:][fresh:]
		length, n := binary.Uvarint(script)
		if n <= 0 || length > uint64(chunk.MaxBytes-len(data)) {
			return nil, errScript
		}
		jump, m := binary.Varint(script[n:])
		if m <= 0 || jump < -copied || jump > int64(len(base))-copied-int64(length) {
			return nil, errScript
		}
		data, script = append(data, base[copied+jump:][:length]...), script[n+m:]
		copied += jump + int64(length)
	}
	return data, nil
}
