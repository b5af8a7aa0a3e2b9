package pack

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/disk"
)

func sampleDelta(t testing.TB, added string) (c *Codec, base, packed []byte) {
	c = newCodec(t)
	base = fmt.Append(nil, rand.New(rand.NewPCG(1, 1)).Perm(1000))
	return c, base, c.PackDelta([]byte(string(base)+added), base, chunk.ID{7}, 200)
}

func TestTheFormOfADeltaIsStable(t *testing.T) {
	_, _, packed := sampleDelta(t, "new")
	want := "03" + "07" + strings.Repeat("00", 31) + "c801" + "0b" + "00" + "00b31e00" + "036e65770000"
	if got := hex.EncodeToString(packed[:len(packed)-checksumBytes]); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestNoChainIsLongerThanTheLimit(t *testing.T) {
	var longest [MaxSerial + 2]int
	for n := range Serial(len(longest)) {
		for base := range Serial(len(longest)) {
			if n.MayFollow(base) {
				longest[n] = max(longest[n], longest[base]+1)
			}
		}
		if longest[n] > MaxChain {
			t.Fatalf("serial %d can have a chain of %d", n, longest[n])
		}
	}
}

// FuzzDelta gives each input a right checksum, as a hostile member would.
func FuzzDelta(f *testing.F) {
	c, base, short := sampleDelta(f, "new")
	_, _, compressed := sampleDelta(f, strings.Repeat("new", 300))
	f.Add(short[:len(short)-checksumBytes])
	f.Add(compressed[:len(compressed)-checksumBytes])
	f.Fuzz(func(t *testing.T, packed []byte) {
		var data []byte
		d, err := ParseDelta(binary.LittleEndian.AppendUint32(packed[:len(packed):len(packed)], disk.Checksum(packed)))
		if err == nil {
			data, err = c.Apply(nil, base, d)
		}
		if len(data) > chunk.MaxBytes || err != nil && !errors.Is(err, disk.ErrDamaged) {
			t.Fatalf("got %d bytes, %v", len(data), err)
		}
	})
}
