package content

import (
	"iter"

	"github.com/movefs/movefs/internal/chunk"
)

// span is the bytes from start up to end.
type span struct{ start, end int64 }

func (s span) length() int64 { return s.end - s.start }

// inside returns what s shares with the size bytes at start, counted from there.
func (s span) inside(start, size int64) span {
	return span{max(s.start-start, 0), min(s.end-start, size)}
}

func (s span) overlaps(other span) bool { return s.start < other.end && other.start < s.end }

func (s span) shifted(by int64) span { return span{s.start + by, s.end + by} }

// within yields the entries that overlap part, each with its offset.
func (l list) within(part span) iter.Seq2[int64, node] {
	return func(yield func(int64, node) bool) {
		var start int64
		for i := 0; i < len(l) && start < part.end; i++ {
			if start+l[i].Size > part.start && !yield(start, l[i]) {
				return
			}
			start += l[i].Size
		}
	}
}

// leaves visits, in order, the holes and chunks under n that overlap part, each
// with its share of part.
func (l *Library) leaves(n node, part span, from reach, visit func(leaf node, part span) error) error {
	if !n.isList() {
		return visit(n, part)
	}
	entries, err := l.listOf(n, from)
	if err != nil {
		return err
	}
	for start, entry := range entries.within(part) {
		if err := l.leaves(entry, part.inside(start, entry.Size), from, visit); err != nil {
			return err
		}
	}
	return nil
}

// read fills p from offset off of n.
func (l *Library) read(n node, p []byte, off int64, from reach) error {
	return l.leaves(n, span{off, off + int64(len(p))}, from, func(leaf node, part span) error {
		if leaf.Stored() {
			// The kernel caches what is read, so only a chunk with more to give is kept.
			data, err := l.bytesOf(leaf, from, part.length() < leaf.Size)
			if err != nil {
				return err
			}
			copy(p, data[part.start:part.end])
		} else {
			clear(p[:part.length()])
		}
		p = p[part.length():]
		return nil
	})
}

// nodeAt returns the node of the given height that holds byte off of n, and
// where it starts.
func (l *Library) nodeAt(n node, off int64, height uint8, from reach) (found node, start int64, err error) {
	for n.Height > height {
		entries, err := l.listOf(n, from)
		if err != nil {
			return node{}, 0, err
		}
		for at, entry := range entries.within(span{off - start, off - start + 1}) {
			n, start = entry, start+at
		}
	}
	return n, start, nil
}

// Allocated returns how many bytes of ref lie outside holes. It never fetches:
// content that is not here counts in full.
func (l *Library) Allocated(ref chunk.Ref) int64 {
	return l.allocated(rootNode(ref), span{0, ref.Size})
}

func (l *Library) allocated(n node, part span) int64 {
	switch {
	case !n.Stored():
		return 0
	case n.holes == 0:
		return part.length()
	case n.holes != unknownHoles && part.length() == n.Size:
		return n.Size - n.holes
	}
	entries, err := l.listOf(n, local)
	if err != nil {
		return part.length()
	}
	var total int64
	for start, entry := range entries.within(part) {
		total += l.allocated(entry, part.inside(start, entry.Size))
	}
	return total
}

// seek returns the first offset in part of n that is in a hole, or in data.
// What cannot be read counts as data, so that nobody skips it unawares.
func (l *Library) seek(n node, part span, inHole bool) (int64, bool) {
	if n.holes == 0 || n.holes == n.Size {
		return part.start, inHole == (n.holes > 0)
	}
	entries, err := l.listOf(n, fetching)
	if err != nil {
		return part.start, !inHole
	}
	for start, entry := range entries.within(part) {
		if off, ok := l.seek(entry, part.inside(start, entry.Size), inHole); ok {
			return start + off, true
		}
	}
	return 0, false
}

// Extends reports whether next only appends to old. It is false when that
// cannot be told without fetching.
func (l *Library) Extends(old, next chunk.Ref) bool {
	if old == next || old.Size == 0 {
		return true
	}
	if old.Size >= next.Size {
		return false
	}
	// Appending changes no node but the last of each height.
	last, start := rootNode(old), int64(0)
	for last.isList() {
		entries, err := l.listOf(last, local)
		if err != nil {
			return false
		}
		for _, entry := range entries[:len(entries)-1] {
			same, at, err := l.nodeAt(rootNode(next), start, entry.Height, local)
			if err != nil || at != start || same.Ref != entry.Ref {
				return false
			}
			start += entry.Size
		}
		last = entries[len(entries)-1]
	}
	return l.repeats(rootNode(next), start, last)
}

// repeats reports whether n has the bytes of leaf at start.
func (l *Library) repeats(n node, start int64, leaf node) bool {
	size := leaf.Size
	if !leaf.Stored() {
		// All but the end of a hole is a hole again.
		same, at, err := l.nodeAt(n, start, 0, local)
		if err != nil {
			return false
		}
		if !same.Stored() {
			skipped := min(size, at+same.Size-start)
			start, size = start+skipped, size-skipped
		}
	}
	if size == 0 || size > chunk.MaxBytes {
		return size == 0
	}
	data := make([]byte, size)
	if l.read(n, data, start, local) != nil {
		return false
	}
	if !leaf.Stored() {
		return allZero(data)
	}
	return chunk.Sum(data) == leaf.ID
}
