package pack

import (
	"encoding/binary"
	"fmt"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/delta"
	"github.com/movefs/movefs/store/internal/disk"
)

// Serial counts the edits between a chunk that is stored whole, which has 0, and a
// delta. Most deltas have the edit before them as their base. Each 32nd is a leap, whose
// base is the leap before it, so that a thousand edits make a short chain.
type Serial uint16

const (
	leapEvery = 32
	// MaxSerial is the last edit before a chunk is stored whole again.
	MaxSerial Serial = leapEvery*leapEvery - 1
	// MaxChain is the most deltas that a read applies.
	MaxChain = 2 * (leapEvery - 1)
)

// Leaps reports whether n is that of a leap or of a whole chunk.
func (n Serial) Leaps() bool { return n%leapEvery == 0 }

// MayFollow reports whether a delta may have a base with the given Serial. This is
// what keeps chains within MaxChain, and free of cycles.
func (n Serial) MayFollow(base Serial) bool {
	return base < n && n <= MaxSerial && (base.Leaps() || base/leapEvery == n/leapEvery)
}

// Delta is a packed chunk that needs another to be unpacked.
type Delta struct {
	Base   chunk.ID
	Serial Serial
	script []byte // packed, and not itself a delta
}

const checksumBytes = 4

// IsDelta reports whether packed claims to be a Delta.
func IsDelta(packed []byte) bool { return len(packed) > 0 && packed[0] == codecDelta }

// ParseDelta checks the form and the checksum of a Delta, which then points into packed.
func ParseDelta(packed []byte) (Delta, error) {
	d, length := deltaAt(packed)
	if length == 0 || length != len(packed) {
		return Delta{}, fmt.Errorf("%w: a delta is malformed or fails its checksum", disk.ErrDamaged)
	}
	return d, nil
}

// deltaAt returns the sound Delta that starts data and its length, or 0.
func deltaAt(data []byte) (d Delta, length int) {
	data = data[:min(len(data), MaxPackedBytes)]
	at := 1 + len(d.Base)
	if !IsDelta(data) || len(data) < at {
		return Delta{}, 0
	}
	serial, n := binary.Uvarint(data[at:])
	if at += n; n <= 0 || serial == 0 || serial > uint64(MaxSerial) {
		return Delta{}, 0
	}
	size, n := binary.Uvarint(data[at:])
	if at += n; n <= 0 || size == 0 || size > uint64(max(len(data)-at-checksumBytes, 0)) {
		return Delta{}, 0
	}
	end := at + int(size)
	if binary.LittleEndian.Uint32(data[end:]) != disk.Checksum(data[:end]) {
		return Delta{}, 0
	}
	return Delta{chunk.ID(data[1:]), Serial(serial), data[at:end]}, end + checksumBytes
}

// PackDelta returns data as a Delta from base, whose name is baseID, or nil if that
// would save too little.
func (c *Codec) PackDelta(data, base []byte, baseID chunk.ID, serial Serial) []byte {
	script := delta.Diff(base, data, len(data)/2)
	if script == nil {
		return nil
	}
	script = c.packScript(script)
	packed := append([]byte{codecDelta}, baseID[:]...)
	packed = binary.AppendUvarint(binary.AppendUvarint(packed, uint64(serial)), uint64(len(script)))
	packed = append(packed, script...)
	packed = binary.LittleEndian.AppendUint32(packed, disk.Checksum(packed))
	// Few chunks compress to a 32nd, so a delta of that size is taken without trying.
	if len(packed) > len(data)/32 && len(packed) > len(c.Pack(nil, data))*3/4 {
		return nil
	}
	return packed
}

func (c *Codec) packScript(script []byte) []byte {
	const minZstdScriptBytes = 512
	if len(script) >= minZstdScriptBytes && !looksRandom(script) {
		if packed := c.encoder.EncodeAll(script, []byte{codecZstd}); len(packed) < len(script) {
			return packed
		}
	}
	return append([]byte{codecRaw}, script...)
}

// Apply returns what d makes of base, not yet checked against any name. It reuses
// buffer, which must not overlap base.
func (c *Codec) Apply(buffer, base []byte, d Delta) ([]byte, error) {
	script, err := c.Expand(nil, d.script)
	if err != nil {
		return nil, err
	}
	data, err := delta.Apply(buffer, base, script)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", disk.ErrDamaged, err)
	}
	return data, nil
}
