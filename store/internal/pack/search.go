package pack

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"iter"
	"os"
	"slices"

	"github.com/klauspost/compress/zstd"
	"github.com/zeebo/blake3"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/snappy"
)

// Gaps visits the bytes of each stretch of the packs that no known extent
// covers, with zeros for what cannot be read.
func (s *Set) Gaps(known map[Number][]Extent, visit func(at Extent, data []byte) error) error {
	numbers, err := s.files.List()
	for i := 0; i < len(numbers) && err == nil; i++ {
		err = s.gapsOf(numbers[i], known[numbers[i]], visit)
	}
	return err
}

func (s *Set) gapsOf(n Number, known []Extent, visit func(at Extent, data []byte) error) error {
	file, err := s.fs.Open(s.files.Path(n), os.O_RDONLY)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // only read
	size, err := file.Size()
	slices.SortFunc(known, func(a, b Extent) int { return cmp.Compare(a.Offset, b.Offset) })
	var from uint32
	for _, e := range append(slices.Clip(known), Extent{Offset: uint32(size)}) {
		if to := min(e.Offset, uint32(size)); from < to && err == nil {
			data := make([]byte, to-from)
			if err = disk.ReadAround(file, data, int64(from)); err == nil {
				err = visit(Extent{n, from, to - from}, data)
			}
		}
		from = max(from, e.Offset+e.Length)
	}
	return err
}

// blindHashes bounds the hashing, to some seconds, that a Search spends on places
// where it has no reason to think that a chunk starts.
const blindHashes = 2 << 20

// Sought is what is known of the chunks that a Search is for.
type Sought interface {
	Has(id chunk.ID) bool
	// Sizes returns, ascending, the sizes that a chunk with this start may have.
	Sizes(start []byte) iter.Seq[int]
}

// Search finds chunks in bytes that have lost their index. A compressed chunk
// shows where it ends. A raw one does not, so each size that it may have is tried,
// if a codec byte follows, until the hash is one that is sought.
type Search struct {
	Codec  *Codec
	Sought Sought
	// Guess also reports what is left between the chunks, if it can be one raw chunk.
	Guess bool
	spent int
}

// In reports each chunk in gap, which starts where a chunk did. A delta comes
// without its ID, which only its base can tell.
func (s *Search) In(gap []byte, found func(id chunk.ID, offset int, packed []byte)) {
	left := 0 // where the last chunk ended
	leftover := func(end int) {
		packed := gap[left:end]
		if s.Guess && len(packed) > 1 && len(packed) <= MaxPackedBytes && packed[0] == codecRaw && len(bytes.TrimLeft(packed, "\x00")) > 0 {
			found(chunk.Sum(packed[1:]), left, packed)
		}
	}
	for at := 0; at < len(gap); at++ {
		if gap[at] > codecDelta {
			continue
		}
		if id, length := s.identify(gap[at:], at == left); length > 0 {
			leftover(at)
			found(id, at, gap[at:at+length])
			left = at + length
			at = left - 1
		}
	}
	leftover(len(gap))
}

// identify returns the chunk that starts data and its packed length, or 0.
func (s *Search) identify(data []byte, follows bool) (id chunk.ID, length int) {
	body := data[1:min(len(data), MaxPackedBytes)]
	switch data[0] {
	case codecRaw:
		if !follows && (s.spent > blindHashes || len(body) == 0 || body[0] == 0) {
			return id, 0
		}
		return s.identifyRaw(body, follows)
	case codecDelta:
		_, length = deltaAt(data)
		return id, length
	case codecZstd:
		length = zstdLength(body)
	case codecSnappy:
		length = snappy.Length(body, chunk.MaxBytes)
	}
	if length == 0 {
		return id, 0
	}
	plain, err := s.Codec.decompress(nil, data[0], body[:length])
	if id = chunk.Sum(plain); err != nil || !follows && !s.Sought.Has(id) {
		return id, 0
	}
	return id, 1 + length
}

func (s *Search) identifyRaw(body []byte, follows bool) (id chunk.ID, length int) {
	var hasher *blake3.Hasher
	hashed := 0
	for end := range s.Sought.Sizes(body) {
		if end > len(body) {
			break
		}
		if end < len(body) && body[end] > codecDelta {
			continue
		}
		if hasher == nil {
			hasher = blake3.New()
		}
		_, _ = hasher.Write(body[hashed:end]) // never fails
		if hashed = end; !follows {
			s.spent++
		}
		if hasher.Sum(id[:0]); s.Sought.Has(id) {
			return id, 1 + end
		}
	}
	return id, 0
}

// zstdLength returns the size of the zstd frame that starts data, or 0.
func zstdLength(data []byte) int {
	const blockHeaderBytes, runBlock = 3, 1
	var header zstd.Header
	if header.Decode(data) != nil || header.Skippable {
		return 0
	}
	at := header.HeaderSize
	for last := false; !last; {
		if at+blockHeaderBytes > len(data) {
			return 0
		}
		block := int(binary.LittleEndian.Uint16(data[at:])) | int(data[at+2])<<16
		size := block >> 3
		if block>>1&3 == runBlock {
			size = 1
		}
		at, last = at+blockHeaderBytes+size, block&1 != 0
	}
	if header.HasCheckSum {
		at += checksumBytes
	}
	if at > len(data) {
		return 0
	}
	return at
}
