package content

import (
	"encoding/hex"
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
)

// If this fails, devices with different builds disagree about equal bytes.
func TestCutPointsAndListsArePinned(t *testing.T) {
	_, l := newDisk(t)
	data := slices.Concat(noise(1, 12*mib), make([]byte, 100*kib), slices.Repeat([]byte("ab"), 200*kib), make([]byte, 5))
	ref := save(t, l, data)
	if got, want := ref.ID.String(), "57d027cf8c05eb86fbee5ea6c59a19f333acbb65927daa92ba864a7ee9da7c2b"; got != want || ref.Height != 2 {
		t.Errorf("the file is %s at height %d, want %s at height 2", got, ref.Height, want)
	}
	var sizes []int64
	for _, leaf := range naiveLeaves(data[:mib])[:6] {
		sizes = append(sizes, leaf.Size)
	}
	if want := []int64{54863, 55235, 104305, 112123, 64237, 64009}; !slices.Equal(sizes, want) {
		t.Errorf("the first chunks have %v bytes, want %v", sizes, want)
	}
}

func TestListEncodingIsPinned(t *testing.T) {
	entries := list{{Ref: chunk.Ref{ID: chunk.ID{0: 0xaa, 31: 0xbb}, Size: 300}}, hole(16384)}
	const want = "0801" + "1001" +
		"1a25" + "0a20aa000000000000000000000000000000000000000000000000000000000000bb" + "10ac02" +
		"1a04" + "10808001"
	if got := hex.EncodeToString(entries.encode()); got != want {
		t.Errorf("encoded %s, want %s", got, want)
	}
}

func TestSmallFilesAreOneChunk(t *testing.T) {
	_, l := newDisk(t)
	data := make([]byte, 16*kib)
	data[len(data)-1] = 1
	if got, want := save(t, l, data), (chunk.Ref{ID: chunk.Sum(data), Size: 16 * kib}); got != want {
		t.Errorf("saved %+v, want %+v", got, want)
	}
	if got := save(t, l, make([]byte, 5)); got != (chunk.Ref{Size: 5}) {
		t.Errorf("five zeros are %+v, want a hole", got)
	}
}

func TestBadListsAreRefused(t *testing.T) {
	d, l := newDisk(t)
	put := func(data []byte, size int64, height uint8) chunk.Ref {
		id, err := d.PutChunk(data)
		check(t, err)
		return chunk.Ref{ID: id, Size: size, Height: height}
	}
	leaf := node{Ref: put([]byte("abc"), 3, 0)}
	good := list{leaf, hole(7)}.encode()
	lying := func(n node, size int64) node { n.Size = size; return n }
	for name, ref := range map[string]chunk.Ref{
		"not a list":      put([]byte("abc"), 3, 1),
		"wrong size":      put(good, 11, 1),
		"wrong height":    put(good, 10, 2),
		"newer format":    put(wire.Message(slices.Clone(good)).Uint(tagFormat, 2), 10, 1),
		"no entries":      put(wire.Message{}.Uint(tagFormat, 1).Uint(tagHeight, 1), 1, 1),
		"too many":        put(slices.Repeat(list{leaf}, 258).encode(), 3*258, 1),
		"empty entry":     put(list{leaf, hole(0)}.encode(), 3, 1),
		"huge chunk":      put(list{lying(leaf, chunk.MaxBytes+1)}.encode(), chunk.MaxBytes+1, 1),
		"short chunk":     put(list{lying(leaf, 4)}.encode(), 4, 1),
		"short top chunk": lying(leaf, 4).Ref,
		"overflow":        put(list{hole(1 << 62), hole(1 << 62), hole(1 << 62), hole(1 << 62), leaf}.encode(), 3, 1),
		"wrong holes":     put(list{{put(good, 10, 1), 2}}.encode(), 10, 2),
		"hole too high":   put(list{{Ref: chunk.Ref{Size: 4, Height: 1}}}.encode(), 4, 2),
	} {
		f := l.Open(ref)
		if _, err := f.ReadAt(make([]byte, 16), 0); !errors.Is(err, wire.ErrMalformed) {
			t.Errorf("%s: read gives %v", name, err)
		}
		f.Close()
	}
}

func TestRepeatedNodesDoNotBlowUpWalks(t *testing.T) {
	d, l := newDisk(t)
	top := node{Ref: save(t, l, []byte("x"))}
	for range 11 {
		entries := slices.Repeat(list{top}, 16)
		id, err := d.PutChunk(entries.encode())
		check(t, err)
		top = entries.parent(id)
	}
	if lacking, err := l.Survey().Lacks(top.Ref); lacking != 0 || err != nil {
		t.Errorf("lacks %d bytes, %v", lacking, err)
	}
	collect(t, d, l, top.Ref)
	f := l.Open(top.Ref)
	defer f.Close()
	if end, _ := f.Find(0, true); end != chunk.MaxFileBytes || f.Allocated() != end {
		t.Errorf("the first hole is at %d, and %d bytes are allocated", end, f.Allocated())
	}
	if l.Extends(chunk.Ref{Size: top.Size - 1}, top.Ref) {
		t.Error("it extends a hole")
	}
}

func FuzzDecodeList(f *testing.F) {
	f.Add(list{{Ref: chunk.Ref{ID: chunk.ID{1}, Size: 9}}, hole(holeBytes)}.encode())
	f.Add(list{{chunk.Ref{ID: chunk.ID{2}, Size: 1 << 40, Height: 3}, 77}}.encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		entries, err := decodeList(data)
		if err != nil {
			if !errors.Is(err, wire.ErrMalformed) {
				t.Fatal(err)
			}
			return
		}
		if top := entries.parent(chunk.ID{1}); top.Size <= 0 || top.holes > top.Size || top.Height > chunk.MaxHeight {
			t.Fatalf("accepted %+v", top)
		}
		if again, err := decodeList(entries.encode()); err != nil || !reflect.DeepEqual(again, entries) {
			t.Fatalf("%v became %v, %v", entries, again, err)
		}
	})
}
