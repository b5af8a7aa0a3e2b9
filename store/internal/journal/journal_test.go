package journal

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/store/internal/disk"
)

func segmentBytes(synced int, entries ...string) []byte {
	var frames []byte
	mark := int64(headerBytes)
	for i, entry := range entries {
		frames = append(frames, encodeFrame(nil, morePart, []byte(entry[:1]))...)
		frames = append(frames, encodeFrame(nil, lastPart, []byte(entry[1:]))...)
		if i < synced {
			mark = headerBytes + int64(len(frames))
		}
	}
	return append(encodeHeader(mark), frames...)
}

// recoverFrom returns the entries that a journal of these segments yields.
func recoverFrom(t *testing.T, segments ...[]byte) (entries []string, err error) {
	dir := In(disk.OS{}, t.TempDir())
	for i, data := range segments {
		if err := os.WriteFile(dir.files.Path(Number(i+1)), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	contents, err := dir.Read(0, false)
	if err != nil {
		return nil, err
	}
	for _, entry := range contents.Entries {
		entries = append(entries, string(bytes.Join(entry.Parts, nil)))
	}
	if len(contents.Damage) > 0 {
		return entries, contents.Damage[0]
	}
	recovered, err := dir.Resume(contents)
	return entries, errors.Join(err, recovered.Close())
}

func TestReadingGoesOnPastDamage(t *testing.T) {
	whole, from, to := segmentBytes(3, "one", "two", "three"), len(segmentBytes(0, "one")), len(segmentBytes(0, "one", "two"))
	for bit := 8 * from; bit < 8*to; bit++ {
		flipped := bytes.Clone(whole)
		flipped[bit/8] ^= 1 << (bit % 8)
		entries, err := recoverFrom(t, flipped)
		if !errors.Is(err, disk.ErrNeedsRepair) || entries[0] != "one" || !strings.HasSuffix(entries[len(entries)-1], "hree") {
			t.Fatalf("a fault at bit %d gave %q, %v", bit, entries, err)
		}
	}
}

func TestLossIsCutOnlyPastTheSyncedPart(t *testing.T) {
	whole, syncedBytes := segmentBytes(1, "one", "two"), len(segmentBytes(1, "one"))
	for at := headerBytes; at < len(whole); at++ {
		flipped := bytes.Clone(whole)
		flipped[at] ^= 4
		for _, data := range [][]byte{whole[:at], flipped} {
			entries, err := recoverFrom(t, data)
			if at < syncedBytes && !errors.Is(err, disk.ErrDamaged) {
				t.Fatalf("a fault at synced byte %d gave %v", at, err)
			}
			if at >= syncedBytes && (err != nil || !slices.Equal(entries, []string{"one"})) {
				t.Fatalf("a fault at unsynced byte %d gave %q, %v", at, entries, err)
			}
		}
	}
}

func TestLaterSegmentsCountOnlyAfterAnEnd(t *testing.T) {
	first := segmentBytes(0, "one")
	ended := append(bytes.Clone(first), encodeFrame(nil, endSegment, nil)...)
	if entries, err := recoverFrom(t, ended, segmentBytes(0, "two")); err != nil || len(entries) != 2 {
		t.Errorf("two whole segments gave %q, %v", entries, err)
	}
	if entries, err := recoverFrom(t, first, segmentBytes(0, "two")); err != nil || len(entries) != 1 {
		t.Errorf("a segment that lost its tail gave %q, %v", entries, err)
	}
	for _, segments := range [][][]byte{{first, segmentBytes(1, "two")}, {ended}, {}} {
		if _, err := recoverFrom(t, segments...); !errors.Is(err, disk.ErrDamaged) {
			t.Errorf("a gap gave %v", err)
		}
	}
}

func FuzzRecover(f *testing.F) {
	f.Add(segmentBytes(1, "one", "two"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := recoverFrom(t, data); err != nil && !errors.Is(err, disk.ErrDamaged) {
			t.Fatal(err)
		}
	})
}
