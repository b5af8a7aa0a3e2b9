package proto

import (
	"fmt"
	"slices"

	"github.com/klauspost/compress/zstd"

	"github.com/movefs/movefs/internal/wire"
)

const (
	codecPlain = 0
	codecZstd  = 1

	// Below this, compression saves less than it delays.
	minPackedBytes = 1024
	windowBytes    = 256 << 10
)

// Packer compresses batches and parts. It is safe for concurrent use.
type Packer struct {
	encoder *zstd.Encoder
	decoder *zstd.Decoder
	limit   int
}

// NewPacker returns a Packer that unpacks nothing longer than limit.
func NewPacker(limit int) (*Packer, error) {
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
		zstd.WithWindowSize(windowBytes), zstd.WithLowerEncoderMem(true), zstd.WithEncoderCRC(false))
	if err != nil {
		return nil, err
	}
	decoder, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(uint64(limit)))
	if err != nil {
		return nil, err
	}
	return &Packer{encoder: encoder, decoder: decoder, limit: limit}, nil
}

// Pack appends a codec byte and data to dst, compressed if that is shorter.
func (p *Packer) Pack(dst, data []byte) []byte {
	dst = slices.Grow(dst, 1+len(data))
	if len(data) >= minPackedBytes {
		if packed := p.encoder.EncodeAll(data, append(dst, codecZstd)); len(packed) <= len(dst)+len(data) {
			return packed
		}
	}
	return Plain(dst, data)
}

// Plain is Pack for data that would not get shorter.
func Plain(dst, data []byte) []byte {
	return append(append(slices.Grow(dst, 1+len(data)), codecPlain), data...)
}

// Unpack returns a copy of what Pack was given.
func (p *Packer) Unpack(packed []byte) ([]byte, error) {
	switch {
	case len(packed) == 0 || len(packed) > p.limit+1:
		return nil, fmt.Errorf("%w: a batch of %d bytes", wire.ErrMalformed, len(packed))
	case packed[0] == codecPlain:
		return slices.Clone(packed[1:]), nil
	case packed[0] != codecZstd:
		return nil, fmt.Errorf("%w: unknown codec %d", wire.ErrMalformed, packed[0])
	}
	data, err := p.decoder.DecodeAll(packed[1:], nil)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", wire.ErrMalformed, err)
	}
	return data, nil
}
