package store

import (
	"encoding/hex"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/store/internal/pack"
)

func entryParts(placements []placement, changes *overlay) (parts [][]byte) {
	for part := range encodeEntry(new(wire.Message), placements, changes) {
		parts = append(parts, slices.Clone(part))
	}
	return parts
}

func sampleEntry() []byte {
	var changes overlay
	changes.Set("a", []byte("1"))
	changes.Set("b", nil)
	return entryParts([]placement{{chunk.ID{7}, location{Extent: pack.Extent{Pack: 1, Offset: 2, Length: 3}, damaged: true, checksum: 4}}}, &changes)[0]
}

func TestEntryFormatIsStable(t *testing.T) {
	want := "1a2a07" + strings.Repeat("00", 31) + "08011002180320012804" + "0a0161120131" + "0a0162"
	if got := hex.EncodeToString(sampleEntry()); got != want {
		t.Fatalf("got  %s\nwant %s", got, want)
	}
}

func FuzzDecodeEntry(f *testing.F) {
	f.Add(sampleEntry())
	f.Add(progress{applied: 3, deletes: 4}.encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := decodeProgress(data); err != nil {
			wantError(t, err, ErrDamaged)
		}
		decoded, err := decodeEntry([][]byte{data})
		if err != nil {
			wantError(t, err, ErrDamaged)
			return
		}
		placements := decoded.placements
		again, err := decodeEntry(entryParts(placements, new(overlay)))
		if err != nil || !reflect.DeepEqual(again.placements, placements) {
			t.Fatalf("%v came back as %v, %v", placements, again, err)
		}
	})
}
