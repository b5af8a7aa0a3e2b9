package journal

import (
	"encoding/binary"
	"io"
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

func readHeader(r io.Reader) (synced int64, err error) {
	header := make([]byte, headerBytes)
	if _, err := io.ReadFull(r, header); err != nil {
		return 0, err
	}
	synced = int64(binary.LittleEndian.Uint64(header[len(magic):]))
	if synced < headerBytes || !slices.Equal(header, encodeHeader(synced)) {
		return 0, errTorn
	}
	return synced, nil
}

// encodeFrame reuses buffer.
func encodeFrame(buffer []byte, kind frameKind, body []byte) []byte {
	frame := binary.LittleEndian.AppendUint32(buffer[:0], 0) // the checksum, set below
	frame = binary.LittleEndian.AppendUint32(frame, uint32(len(body)))
	frame = append(append(frame, byte(kind)), body...)
	binary.LittleEndian.PutUint32(frame, disk.Checksum(frame[4:]))
	return frame
}

// readFrame reads a frame of at most limit bytes into new memory.
func readFrame(r io.Reader, limit int64) (frameKind, []byte, error) {
	var header [frameHeaderBytes]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return 0, nil, err
	}
	length, kind := int64(binary.LittleEndian.Uint32(header[4:])), frameKind(header[8])
	if length > min(limit-frameHeaderBytes, maxPartBytes) || kind < lastPart || kind > endSegment {
		return 0, nil, errTorn
	}
	frame := make([]byte, frameHeaderBytes+length)
	body := frame[copy(frame, header[:]):]
	if _, err := io.ReadFull(r, body); err != nil {
		return 0, nil, err
	}
	if disk.Checksum(frame[4:]) != binary.LittleEndian.Uint32(frame) {
		return 0, nil, errTorn
	}
	return kind, body, nil
}
