package content

import (
	"bytes"
	"iter"

	"github.com/tidwall/btree"

	"github.com/movefs/movefs/internal/chunk"
)

// ending says why a node ends where it does, and so where a new tree may use it.
type ending uint8

const (
	byFileEnd ending = iota // only at the end of a file
	byContent               // wherever a node of its height starts
	byChance                // nowhere: it only keeps written bytes out of memory
)

// piece is a stretch of an open file: written bytes, or a part of stored content.
type piece struct {
	span // in the file

	data    []byte // in memory; no other piece shares the array
	storing bool   // a batch is reading data

	source chunk.Ref // if data is nil
	skip   int64     // where in source the piece starts
	ending ending    // of source
}

// inSource translates a part of the file, as far as p has it, to p's source or data.
func (p *piece) inSource(part span) span {
	return part.inside(p.start, p.length()).shifted(p.skip)
}

// slice returns a copy of what p has of part.
func (p *piece) slice(part span) *piece {
	from := p.inSource(part)
	sliced := &piece{span: from.shifted(p.start - p.skip)}
	if p.data != nil {
		sliced.data = bytes.Clone(p.data[from.start:from.end])
	} else {
		sliced.source, sliced.skip, sliced.ending = p.source, from.start, p.ending
	}
	return sliced
}

// pieces is an open file as pieces that do not overlap. Between them lie zeros.
type pieces struct {
	byStart  btree.Map[int64, *piece]
	buffered int64 // bytes of memory that data takes
}

func (t *pieces) count() int { return t.byStart.Len() }

func (t *pieces) add(p *piece) {
	t.byStart.Set(p.start, p)
	t.buffered += int64(cap(p.data))
}

func (t *pieces) remove(p *piece) {
	t.byStart.Delete(p.start)
	t.buffered -= int64(cap(p.data))
}

// setData gives p, which is in t, other bytes and their length.
func (t *pieces) setData(p *piece, data []byte) {
	t.buffered += int64(cap(data) - cap(p.data))
	p.data, p.end = data, p.start+int64(len(data))
}

// at returns the piece that has byte off, or nil.
func (t *pieces) at(off int64) (found *piece) {
	t.byStart.Descend(off, func(_ int64, p *piece) bool {
		if p.end > off {
			found = p
		}
		return false
	})
	return found
}

// within yields the pieces that overlap part, in order. t must not change meanwhile.
func (t *pieces) within(part span) iter.Seq[*piece] {
	return func(yield func(*piece) bool) {
		if part.length() <= 0 {
			return
		}
		from := part.start
		if first := t.at(from); first != nil {
			from = first.start
		}
		t.byStart.Ascend(from, func(_ int64, p *piece) bool { return p.start < part.end && yield(p) })
	}
}

func (t *pieces) all() iter.Seq[*piece] { return t.within(span{0, chunk.MaxFileBytes}) }

// punch turns part, where nothing is storing, into zeros.
func (t *pieces) punch(part span) {
	var hit []*piece
	for p := range t.within(part) {
		hit = append(hit, p)
	}
	for _, p := range hit {
		t.remove(p)
		if p.start < part.start {
			t.add(p.slice(span{p.start, part.start}))
		}
		if p.end > part.end {
			t.add(p.slice(span{part.end, p.end}))
		}
	}
}

// reset makes ref the whole file.
func (t *pieces) reset(ref chunk.Ref) {
	*t = pieces{}
	if ref.Stored() && ref.Size > 0 {
		t.add(&piece{span: span{0, ref.Size}, source: ref})
	}
}
