package pack

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/disk"
)

// The first byte of a packed chunk.
const (
	codecRaw    = 0
	codecZstd   = 1
	codecSnappy = 2
	codecDelta  = 3
)

const (
	// MaxPackedBytes is the size of the largest packed chunk.
	MaxPackedBytes = chunk.MaxBytes + 1
	// minCompressBytes is where compression starts to win back its own header.
	minCompressBytes = 128
	// A chunk below minZstdBytes is mostly a whole file, whose close is waiting.
	// Snappy takes a quarter of zstd's time for it.
	minZstdBytes = 48 << 10
	// maxCoders bounds memory on machines with many cores.
	maxCoders = 4
)

// Codec converts between a chunk and its packed form, which is the same on
// disk and on the wire. It is safe for concurrent use.
type Codec struct {
	encoder *zstd.Encoder
	decoder *zstd.Decoder
}

// NewCodec returns a codec, which needs no closing.
func NewCodec() (*Codec, error) {
	coders := min(runtime.GOMAXPROCS(0), maxCoders)
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false),
		zstd.WithEncoderConcurrency(coders), zstd.WithWindowSize(chunk.MaxBytes), zstd.WithLowerEncoderMem(true),
		zstd.WithSingleSegment(true))
	if err != nil {
		return nil, err
	}
	decoder, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(coders), zstd.WithDecoderLowmem(true),
		zstd.WithDecoderMaxMemory(chunk.MaxBytes))
	return &Codec{encoder, decoder}, err
}

// Pack returns the packed form of data, reusing buffer.
func (c *Codec) Pack(buffer, data []byte) []byte {
	if len(data) >= minCompressBytes && !looksRandom(data) {
		if buffer = c.compress(buffer, data); len(buffer) < len(data)-len(data)/16 {
			return buffer
		}
	}
	return append(append(buffer[:0], codecRaw), data...)
}

func (c *Codec) compress(buffer, data []byte) []byte {
	if len(data) >= minZstdBytes {
		return c.encoder.EncodeAll(data, append(buffer[:0], codecZstd))
	}
	buffer = slices.Grow(append(buffer[:0], codecSnappy), s2.MaxEncodedLen(len(data)))
	return buffer[:1+len(s2.EncodeSnappy(buffer[1:cap(buffer)], data))]
}

func (c *Codec) decompress(buffer []byte, codec byte, body []byte) ([]byte, error) {
	switch codec {
	case codecRaw:
		return body, nil
	case codecZstd:
		return c.decoder.DecodeAll(body, buffer[:0])
	case codecSnappy:
		if size, err := s2.DecodedLen(body); err == nil && size > chunk.MaxBytes {
			return nil, fmt.Errorf("a chunk of %d bytes", size)
		}
		return s2.Decode(buffer, body)
	}
	return nil, fmt.Errorf("unknown codec %d", codec)
}

// Unpack returns the chunk if it hashes to id. It may point into packed.
func (c *Codec) Unpack(id chunk.ID, packed []byte) ([]byte, error) {
	return c.unpack(nil, id, packed)
}

// chunkBuffer has room for a chunk, and for the decoders to write past its end.
type chunkBuffer [chunk.MaxBytes + 64]byte

var chunkBuffers = sync.Pool{New: func() any { return new(chunkBuffer) }}

// Check is Unpack for a caller who does not need the chunk.
func (c *Codec) Check(id chunk.ID, packed []byte) error {
	buffer := chunkBuffers.Get().(*chunkBuffer)
	defer chunkBuffers.Put(buffer)
	_, err := c.unpack(buffer[:], id, packed)
	return err
}

func (c *Codec) unpack(buffer []byte, id chunk.ID, packed []byte) ([]byte, error) {
	data, err := c.Expand(buffer, packed)
	if err == nil {
		err = Match(id, data)
	}
	if err != nil {
		return nil, err
	}
	return data, nil
}

// Expand is Unpack without the check of the hash. It may reuse buffer.
func (c *Codec) Expand(buffer, packed []byte) ([]byte, error) {
	if len(packed) == 0 || len(packed) > MaxPackedBytes {
		return nil, fmt.Errorf("%w: a packed chunk of %d bytes", disk.ErrDamaged, len(packed))
	}
	data, err := c.decompress(buffer, packed[0], packed[1:])
	if err != nil {
		return nil, fmt.Errorf("%w: %w", disk.ErrDamaged, err)
	}
	return data, nil
}

// Match checks that data is the chunk named id.
func Match(id chunk.ID, data []byte) error {
	if len(data) > chunk.MaxBytes || chunk.Sum(data) != id {
		return fmt.Errorf("%w: the bytes do not match their hash", disk.ErrDamaged)
	}
	return nil
}

// looksRandom estimates from a sample whether compressing would be wasted.
func looksRandom(data []byte) bool {
	const (
		runs, runBytes = 32, 32
		sampled        = runs * runBytes
		// A sample of this size from uniform bytes measures about 7.7 bits.
		randomBits = 7.5
	)
	if len(data) < sampled {
		return false
	}
	var counts [256]int
	for run := range runs {
		for _, b := range data[run*(len(data)/runs):][:runBytes] {
			counts[b]++
		}
	}
	// Collision entropy needs one logarithm where Shannon's needs 256.
	squares := 0
	for _, n := range counts {
		squares += n * n
	}
	return -math.Log2(float64(squares)/(sampled*sampled)) > randomBits
}
