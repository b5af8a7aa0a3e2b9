package content

import (
	"bytes"
	"encoding/binary"

	"github.com/movefs/movefs/internal/chunk"
)

// These numbers and the gear table decide where chunks end. They are format:
// with any other, equal bytes would no longer have equal Refs.
const (
	holeBytes    = 16 << 10 // this many zeros in a row end a chunk
	minCutBytes  = 32 << 10 // the rolling hash ends no shorter chunk
	easyCutBytes = 64 << 10 // beyond this it ends one four times as readily
	windowBytes  = 64       // how far back the rolling hash sees

	hardLimit = 1 << (64 - 16)
	easyLimit = 1 << (64 - 14)
)

var (
	gear  = gearTable()
	zeros [holeBytes]byte // never written
)

func gearTable() (table [256]uint64) {
	for i := range table {
		id := chunk.Sum([]byte{byte(i)})
		table[i] = binary.LittleEndian.Uint64(id[:])
	}
	return table
}

// cut returns the length of the chunk that starts data, or 0 if data ends
// first. The caller knows that the chunk is longer than seen.
//
// A chunk's end depends on its own bytes alone, so a chunk stays valid wherever
// it follows another, and whatever comes after it.
func cut(data []byte, seen int) int {
	data = data[:min(len(data), chunk.MaxBytes)]
	end := zeroRunEnd(data, max(0, seen-holeBytes))
	if end > 0 {
		data = data[:end]
	}
	if n := roll(data[:min(len(data), easyCutBytes)], max(seen, minCutBytes), hardLimit); n > 0 {
		return n
	}
	if n := roll(data, max(seen, easyCutBytes), easyLimit); n > 0 {
		return n
	}
	if len(data) == chunk.MaxBytes {
		return len(data)
	}
	return end
}

// roll returns the least n above from at which the hash of the window that
// ends data[:n] is below limit, or 0.
func roll(data []byte, from int, limit uint64) int {
	if from >= len(data) {
		return 0
	}
	var hash uint64
	for _, b := range data[from-windowBytes : from] {
		hash = hash<<1 + gear[b]
	}
	n := from
	// Each pair of bytes waits for one step of the pair before it, not for two.
	for ; n+4 <= len(data); n += 4 {
		next := (*[4]byte)(data[n : n+4])
		a, b, c, d := gear[next[0]], gear[next[1]], gear[next[2]], gear[next[3]]
		second := hash<<2 + (a<<1 + b)
		fourth := second<<2 + (c<<1 + d)
		if hash<<1+a < limit || second < limit || second<<1+c < limit || fourth < limit {
			break
		}
		hash = fourth
	}
	for ; n < len(data); n++ {
		if hash = hash<<1 + gear[data[n]]; hash < limit {
			return n + 1
		}
	}
	return 0
}

// zeroRunEnd returns the end of the first holeBytes zeros in data[from:], or 0.
func zeroRunEnd(data []byte, from int) int {
	for from+holeBytes <= len(data) {
		// No run can start at or before the window's last byte that is not zero.
		n := trimZeros(data[from : from+holeBytes])
		if n == 0 {
			return from + holeBytes
		}
		from += n
	}
	return 0
}

// trimZeros returns the length of data without the zeros that end it.
func trimZeros(data []byte) int {
	const stride = 256
	n := len(data)
	for n >= stride && bytes.Equal(data[n-stride:n], zeros[:stride]) {
		n -= stride
	}
	for n > 0 && data[n-1] == 0 {
		n--
	}
	return n
}

func allZero(data []byte) bool { return trimZeros(data) == 0 }
