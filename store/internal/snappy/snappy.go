// Package snappy finds where a Snappy block ends. Tables and packs hold such
// blocks end to end, and the decoder needs a length that only an index gives.
package snappy

import "encoding/binary"

// The low two bits of an element's first byte.
const (
	literal = iota
	copy1
	copy2
	copy4
)

// Length returns the size of the block that starts data, or 0 if none does that
// decodes to between 1 and limit bytes.
func Length(data []byte, limit int) int {
	size, at := binary.Uvarint(data)
	if at <= 0 || size == 0 || size > uint64(limit) {
		return 0
	}
	var made uint64
	for made < size && at < len(data) {
		var element [5]byte
		copy(element[:], data[at:])
		tag, operand := uint64(element[0]), uint64(binary.LittleEndian.Uint32(element[1:]))
		length, back := tag>>2+1, uint64(0)
		switch tag & 3 {
		case literal:
			const longestShort = 60
			if length > longestShort {
				width := length - longestShort
				length, at = operand&(1<<(8*width)-1)+1, at+int(width)
			}
			at += 1 + int(min(length, size))
		case copy1:
			length, back, at = tag>>2&7+4, tag>>5<<8|operand&0xff, at+2
		case copy2:
			back, at = operand&0xffff, at+3
		case copy4:
			back, at = operand, at+5
		}
		if tag&3 != literal && (back == 0 || back > made) {
			return 0
		}
		made += length
	}
	if made != size || at > len(data) {
		return 0
	}
	return at
}
