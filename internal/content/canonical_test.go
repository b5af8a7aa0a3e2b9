package content

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
)

var seeds = flag.Uint64("seeds", 6, "how many random histories to run")

// twin is a File and the plain bytes that it should hold.
type twin struct {
	file  *File
	bytes []byte

	committed      chunk.Ref
	committedBytes []byte
}

func (w *twin) grow(size int) {
	w.bytes = append(w.bytes, make([]byte, max(0, size-len(w.bytes)))...)
}

// history changes two files at random.
type history struct {
	*rand.Rand
	t       *testing.T
	library *Library
	limit   int
	twins   [2]*twin
}

func TestEqualBytesHaveEqualRefs(t *testing.T) {
	t.Parallel()
	_, l := newDisk(t)
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Logf("replay: go test ./internal/content -run '%s$' -seeds %d", t.Name(), seed+1)
			h := history{Rand: rand.New(rand.NewPCG(seed, 0)), t: t, library: l}
			h.limit = []int{40 * kib, 400 * kib, 2 * mib}[seed%3]
			for i := range h.twins {
				h.twins[i] = &twin{file: l.Open(chunk.Ref{})}
			}
			for range 80 {
				h.step(h.twins[h.IntN(2)])
			}
			for _, w := range h.twins {
				h.commit(w)
				expectBytes(t, l, w.committed, w.bytes)
				w.file.Close()
			}
			if left := l.buffered.Load(); left != 0 {
				t.Errorf("%d bytes still count as buffered", left)
			}
		})
	}
}

// number is below the limit, of any magnitude, and often next to a threshold.
func (h *history) number() int {
	if h.IntN(3) == 0 {
		return max(0, h.IntN(h.limit/holeBytes)*holeBytes+h.IntN(3)-1)
	}
	return h.IntN(h.limit>>(h.IntN(4)*h.IntN(4)) + 1)
}

func (h *history) offset(w *twin) int {
	if h.IntN(4) == 0 && len(w.bytes) < h.limit {
		return len(w.bytes)
	}
	return h.number()
}

func (h *history) data() []byte {
	data := noise(h.Uint64(), h.number())
	switch h.IntN(6) {
	case 0:
		clear(data)
	case 1:
		return bytes.Repeat([]byte{7}, len(data))
	case 2: // islands among zeros
		for at := h.IntN(99); at < len(data); at += 1 + h.IntN(99) {
			n := min(len(data)-at, holeBytes-2+h.IntN(4)*h.IntN(3)*h.IntN(9000))
			clear(data[at : at+n])
			at += n
		}
	}
	return data
}

func (h *history) step(w *twin) {
	off, length := h.offset(w), h.number()
	switch h.IntN(12) {
	case 0, 1, 2, 3:
		h.write(w, off, h.data())
	case 4:
		size := h.limit - h.number()
		check(h.t, w.file.Truncate(int64(size)))
		w.grow(size)
		w.bytes = w.bytes[:size]
	case 5:
		check(h.t, w.file.Zero(int64(off), int64(length)))
		clear(w.bytes[min(off, len(w.bytes)):min(off+length, len(w.bytes))])
	case 6, 7:
		h.copy(w, h.twins[h.IntN(2)], off, length)
	case 8:
		w.file.mu.Lock()
		check(h.t, w.file.spill())
		w.file.unlock()
	default:
		h.commit(w)
	}
	h.compare(w)
}

func (h *history) write(w *twin, off int, data []byte) {
	for part := range slices.Chunk(data, []int{4 * kib, 128 * kib, 5 * mib}[h.IntN(3)]) {
		check(h.t, w.file.WriteAt(part, int64(off)))
		w.grow(off + len(part))
		off += copy(w.bytes[off:], part)
	}
}

func (h *history) copy(w, src *twin, off, length int) {
	from := h.number() * h.IntN(2)
	want := bytes.Clone(src.bytes[min(from, len(src.bytes)):min(from+length, len(src.bytes))])
	n, err := w.file.CopyFrom(src.file, int64(from), int64(off), int64(length))
	if err != nil || n != int64(len(want)) {
		h.t.Fatalf("copied %d, %v; want %d", n, err, len(want))
	}
	if n > 0 {
		w.grow(off + len(want))
		copy(w.bytes[off:], want)
	}
}

func (h *history) commit(w *twin) {
	ref, leaves := commit(h.t, w.file), naiveLeaves(w.bytes)
	if want := naiveTop(leaves); ref != want {
		h.t.Fatalf("committed %+v, but the same bytes cut afresh give %+v", ref, want)
	}
	if len(leaves) > 0 {
		top := leaves.parent(ref.ID)
		if got, want := w.file.Allocated(), top.Size-top.holes; got != want || h.library.Allocated(ref) != want {
			h.t.Fatalf("allocated %d, want %d", got, want)
		}
	}
	if got, want := h.library.Extends(w.committed, ref), bytes.HasPrefix(w.bytes, w.committedBytes); got != want {
		h.t.Fatalf("Extends(%+v, %+v) = %v", w.committed, ref, got)
	}
	w.committed, w.committedBytes = ref, bytes.Clone(w.bytes)
	if h.IntN(3) == 0 {
		w.file.Close()
		w.file = h.library.Open(ref)
	}
}

func (h *history) compare(w *twin) {
	off, got := h.number(), bytes.Repeat([]byte{1}, h.number())
	want := w.bytes[min(off, len(w.bytes)):min(off+len(got), len(w.bytes))]
	n, err := w.file.ReadAt(got, int64(off))
	if err != nil || !bytes.Equal(got[:n], want) || w.file.Size() != int64(len(w.bytes)) {
		h.t.Fatalf("read of %d bytes at %d differs: got %d, %v", len(got), off, n, err)
	}
	if off >= len(w.bytes) {
		return
	}
	data, ok := w.file.Find(int64(off), false)
	if !ok {
		data = w.file.Size()
	}
	holeStart, _ := w.file.Find(int64(off), true)
	if !allZero(w.bytes[off:data]) || (data == int64(off)) == (holeStart == int64(off)) {
		h.t.Fatalf("from %d, data starts at %d and a hole at %d", off, data, holeStart)
	}
}

// Files of gigabytes have tall trees. Their leaves can be compared, if not their bytes.
func TestTallTreesAreCanonical(t *testing.T) {
	t.Parallel()
	_, l := newDisk(t)
	seed := append(noise(1, 3*mib), make([]byte, 100*kib)...)
	f := l.Open(repeated(t, l, seed, 1<<30))
	defer f.Close()
	random := rand.New(rand.NewPCG(1, 0))
	for step := range 40 {
		off, length := random.Int64N(f.Size()), random.Int64N(f.Size()>>(1+random.IntN(14)))
		switch step % 4 {
		case 0:
			check(t, f.WriteAt(noise(uint64(step), 70*kib), off))
		case 1:
			check(t, f.Zero(off, length))
		case 2:
			check(t, f.Truncate(f.Size()-length/4))
		case 3:
			_, err := f.CopyFrom(f, random.Int64N(f.Size()), off, length)
			check(t, err)
		}
		ref := commit(t, f)
		var leaves list
		check(t, l.leaves(rootNode(ref), span{0, ref.Size}, local, func(leaf node, _ span) error {
			if !leaf.Stored() && len(leaves) > 0 && !leaves[len(leaves)-1].Stored() {
				t.Errorf("step %d: two holes in a row", step)
			}
			leaves = append(leaves, leaf)
			return nil
		}))
		if want := naiveTop(leaves); ref != want || ref.Height < 2 {
			t.Fatalf("step %d: committed %+v, but its leaves give %+v", step, ref, want)
		}
	}
}

// Random histories seldom end a file just where a list ends.
func TestFilesThatEndAtEachCut(t *testing.T) {
	t.Parallel()
	d, l := newDisk(t)
	data := noise(1, 8*mib)
	ref, leaves := save(t, l, data), naiveLeaves(data)
	var end int64
	for i, leaf := range leaves[:len(leaves)-1] {
		end += leaf.Size
		for _, tail := range [][]byte{nil, {1}, {0}, make([]byte, holeBytes+1)} {
			f := l.Open(ref)
			check(t, f.Truncate(end))
			check(t, f.WriteAt(tail, end))
			got := commit(t, f)
			f.Close()
			if want := naiveTop(slices.Concat(leaves[:i+1], naiveLeaves(tail))); got != want {
				t.Fatalf("with %d bytes after chunk %d: %+v, want %+v", len(tail), i, got, want)
			}
			last := make([]byte, 1+len(tail))
			check(t, NewLibrary(d, nil).read(rootNode(got), last, end-1, local))
			if last[0] != data[end-1] || !bytes.Equal(last[1:], tail) {
				t.Fatalf("with %d bytes after chunk %d, the end reads wrong", len(tail), i)
			}
		}
	}
}

// A hole after the end of a list starts the next, which then cannot be reused.
func TestHolesInsertedAtEachCut(t *testing.T) {
	t.Parallel()
	_, l := newDisk(t)
	data := noise(1, 8*mib)
	ref, leaves := save(t, l, data), naiveLeaves(data)
	var end int64
	for i, leaf := range leaves[:len(leaves)-1] {
		end += leaf.Size
		f := l.Open(ref)
		for holes := int64(holeBytes); holes <= 2*holeBytes; holes += holeBytes {
			check(t, errorOf(f.CopyFrom(f, end, end+holeBytes, f.Size())))
			check(t, f.Zero(end, holeBytes))
			if got, want := commit(t, f), naiveTop(slices.Concat(leaves[:i+1], list{hole(holes)}, leaves[i+1:])); got != want {
				t.Fatalf("with %d zeros after chunk %d: %+v, want %+v", holes, i, got, want)
			}
		}
		f.Close()
	}
}
