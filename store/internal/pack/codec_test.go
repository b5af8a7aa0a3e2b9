package pack

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/disk"
)

func newCodec(t testing.TB) *Codec {
	codec, err := NewCodec()
	if err != nil {
		t.Fatal(err)
	}
	return codec
}

func TestOnlyCompressibleDataIsCompressed(t *testing.T) {
	codec, source, data := newCodec(t), rand.NewChaCha8([32]byte{}), make([]byte, 16<<10)
	for range 200 {
		if _, _ = source.Read(data); !looksRandom(data) {
			t.Fatal("noise would go through zstd")
		}
	}
	halfZeros := append(bytes.Clone(data), make([]byte, len(data))...)
	for _, compressible := range [][]byte{fmt.Appendf(nil, "%v", data), halfZeros} {
		if packed := codec.Pack(nil, compressible); len(packed) > len(compressible)*2/3 {
			t.Errorf("%d bytes packed to %d", len(compressible), len(packed))
		}
	}
}

func TestUnpackBoundsTheSize(t *testing.T) {
	codec := newCodec(t)
	for _, size := range []int{chunk.MaxBytes + 1, 16 << 20} {
		data := make([]byte, size)
		if _, err := codec.Unpack(chunk.Sum(data), codec.Pack(nil, data)); !errors.Is(err, disk.ErrDamaged) {
			t.Errorf("%d bytes unpacked with %v", size, err)
		}
	}
}

func FuzzCodec(f *testing.F) {
	codec, text := newCodec(f), bytes.Repeat([]byte("text "), 100)
	f.Add(codec.Pack(nil, text))
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, err := codec.Unpack(chunk.Sum(text), data); !bytes.Equal(got, text) && !errors.Is(err, disk.ErrDamaged) {
			t.Fatalf("unpacked %q, %v", got, err)
		}
		data = data[:min(len(data), chunk.MaxBytes)]
		if got, err := codec.Unpack(chunk.Sum(data), codec.Pack(nil, data)); err != nil || !bytes.Equal(got, data) {
			t.Fatalf("came back as %q, %v", got, err)
		}
	})
}
