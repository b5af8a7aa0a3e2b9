package journal

import (
	"encoding/binary"
	"slices"

	"github.com/movefs/movefs/store/internal/disk"
)

const (
	magic = "movefsJ1"
	// A segment's header is magic, synced length (8 bytes) and checksum (4).
	headerBytes = 20
	// A frame is checksum (4 bytes), body length (4), kind (1) and body.
	frameHeaderBytes = 9
	// maxPartBytes is the size of the largest part of an entry.
	maxPartBytes = 64 << 20
)

type frameKind byte

const (
	lastPart   frameKind = 1
	morePart   frameKind = 2
	endSegment frameKind = 3
)

func encodeHeader(synced int64) []byte {
	header := binary.LittleEndian.AppendUint64([]byte(magic), uint64(synced))
	return binary.LittleEndian.AppendUint32(header, disk.Checksum(header))
}

func decodeHeader(data []byte) (synced int64, sound bool) {
	if len(data) < headerBytes {
		return 0, false
	}
	synced = int64(binary.LittleEndian.Uint64(data[len(magic):]))
	return synced, synced >= headerBytes && slices.Equal(data[:headerBytes], encodeHeader(synced))
}

// encodeFrame reuses buffer.
func encodeFrame(buffer []byte, kind frameKind, body []byte) []byte {
	frame := binary.LittleEndian.AppendUint32(buffer[:0], 0) // the checksum, set below
	frame = binary.LittleEndian.AppendUint32(frame, uint32(len(body)))
	frame = append(append(frame, byte(kind)), body...)
	binary.LittleEndian.PutUint32(frame, disk.Checksum(frame[4:]))
	return frame
}

// frameBytes returns the size that the frame at the start of data states, or 0
// if it cannot have that.
func frameBytes(data []byte) int {
	if len(data) < frameHeaderBytes {
		return 0
	}
	length := int64(binary.LittleEndian.Uint32(data[4:]))
	if length > int64(min(len(data)-frameHeaderBytes, maxPartBytes)) {
		return 0
	}
	return frameHeaderBytes + int(length)
}

// decodeFrame returns the frame that starts data. The body points into it.
func decodeFrame(data []byte) (kind frameKind, body []byte, sound bool) {
	size := frameBytes(data)
	if size == 0 {
		return 0, nil, false
	}
	kind = frameKind(data[frameHeaderBytes-1])
	sound = kind >= lastPart && kind <= endSegment && disk.Checksum(data[4:size]) == binary.LittleEndian.Uint32(data)
	return kind, data[frameHeaderBytes:size], sound
}

// nextFrame returns where the first sound frame after a bad one is, or the end
// of data. The bad frame's own length comes first, as a value can look like a frame.
func nextFrame(data []byte, bad int64) int64 {
	end := int64(len(data))
	isFrame := func(at int64) bool {
		_, _, sound := decodeFrame(data[at:])
		return sound
	}
	if bad >= end {
		return end
	}
	if stated := bad + int64(frameBytes(data[bad:])); stated == end || isFrame(stated) {
		return stated
	}
	for bad++; bad < end && !isFrame(bad); {
		bad++
	}
	return bad
}
