package content

import (
	"errors"
	"slices"
	"syscall"

	"github.com/movefs/movefs/internal/chunk"
)

const (
	maxWriteBytes = 1 << 20   // a longer write is taken in steps
	batchBytes    = 512 << 10 // sequential writes are stored once this much has gathered
	maxBatches    = 4         // being stored at once, for each File

	maxFileBuffered = 16 << 20 // beyond this a File's scattered writes are spilled,
	maxAllBuffered  = 64 << 20 // and when all Files together hold this much,
	minSpilled      = 64 << 10 // already beyond this
	spillChunkBytes = 64 << 10
	maxPieces       = 1 << 17 // beyond this they are folded into a tree
)

// streamBuffer has room for a piece that is almost a batch, and one more write.
type streamBuffer [batchBytes + maxWriteBytes]byte

func (l *Library) streamBuffer() []byte { return l.buffers.Get().(*streamBuffer)[:0] }

// recycle takes the array of a piece that is no more.
func (l *Library) recycle(data []byte) {
	if cap(data) == len(streamBuffer{}) {
		l.buffers.Put((*streamBuffer)(data[:cap(data)]))
	}
}

// batch stores the chunks of one piece in the background. The piece keeps its
// bytes until all are stored, so that a failure loses nothing.
type batch struct {
	piece  *piece
	chunks []chunk.Ref // their sizes from the start, and their IDs once done
	err    error
	done   chan struct{}
}

// startBatch cuts p, and leaves what follows its last whole chunk to a new piece.
func (f *File) startBatch(p *piece) {
	b := &batch{piece: p, done: make(chan struct{})}
	rest := p.data
	for n := cut(rest, 0); n > 0; n = cut(rest, 0) {
		b.chunks = append(b.chunks, chunk.Ref{Size: int64(n)})
		rest = rest[n:]
	}
	f.pieces.setData(p, p.data[:len(p.data)-len(rest)])
	crowded := f.crowded()
	if len(rest) > 0 {
		var buffer []byte
		if !crowded {
			buffer = f.library.streamBuffer()
		}
		f.pieces.add(&piece{span: span{p.end, p.end + int64(len(rest))}, data: append(buffer, rest...)})
	}
	p.storing = true
	f.batches = append(f.batches, b)
	go b.store(f.partPutter(p.span))
	if crowded {
		f.drain()
	}
}

func (b *batch) store(p putter) {
	defer close(b.done)
	data, start := b.piece.data, b.piece.start
	for i := 0; i < len(b.chunks) && b.err == nil; i++ {
		c := &b.chunks[i]
		if !allZero(data[:c.Size]) {
			c.ID, b.err = p.put(data[:c.Size], span{start, start + c.Size}, 0)
		}
		data, start = data[c.Size:], start+c.Size
	}
}

func (b *batch) finished() bool {
	select {
	case <-b.done:
		return true
	default:
		return false
	}
}

// endBatch waits for the oldest batch, and puts its chunks in place of its bytes.
func (f *File) endBatch() {
	b := f.batches[0]
	<-b.done
	f.batches = slices.Delete(f.batches, 0, 1)
	if b.piece.storing = false; b.err != nil {
		if !errors.Is(b.err, syscall.ENOSPC) { // room may yet be made, and otherwise the writer is told
			f.library.logger.Warn("cannot store written bytes, which stay in memory", "error", b.err)
		}
		f.failure = b.err
		return
	}
	f.pieces.remove(b.piece)
	f.library.recycle(b.piece.data)
	start := b.piece.start
	for _, c := range b.chunks {
		if c.Stored() {
			f.pieces.add(&piece{span: span{start, start + c.Size}, source: c, ending: byContent})
		}
		start += c.Size
	}
}

func (f *File) drain() {
	for len(f.batches) > 0 {
		f.endBatch()
	}
}

// makeRoom keeps the File's memory bounded, ahead of a change.
func (f *File) makeRoom() error {
	for len(f.batches) > 0 && (f.crowded() || len(f.batches) >= maxBatches || f.batches[0].finished()) {
		f.endBatch()
	}
	if err := f.failure; err != nil {
		f.failure = nil
		return err
	}
	switch {
	case f.pieces.count() > maxPieces:
		_, err := f.fold()
		return err
	case f.pieces.buffered > maxFileBuffered, f.crowded() && f.pieces.buffered > minSpilled:
		return f.spill()
	}
	return nil
}

func (f *File) crowded() bool {
	return f.library.buffered.Load()-f.reported+f.pieces.buffered > maxAllBuffered
}

// spill stores the bytes in memory as they lie, packed into chunks that the
// next fold leaves to the collector. Folding now would rewrite a whole chunk
// for each small write, and again for the next that hits it.
func (f *File) spill() error {
	f.drain()
	f.failure = nil
	var group []*piece
	var size int64
	for _, p := range slices.Collect(f.pieces.all()) {
		if p.data == nil {
			continue
		}
		if group, size = append(group, p), size+p.length(); size >= spillChunkBytes {
			if err := f.spillGroup(group, size); err != nil {
				return err
			}
			group, size = group[:0], 0
		}
	}
	return f.spillGroup(group, size)
}

func (f *File) spillGroup(group []*piece, size int64) error {
	packed := make([]byte, 0, size)
	for _, p := range group {
		packed = append(packed, p.data...)
	}
	var stored list
	for data := range slices.Chunk(packed, chunk.MaxBytes) {
		id, err := f.library.chunks.PutChunk(data)
		if err != nil {
			return err
		}
		stored = append(stored, node{Ref: chunk.Ref{ID: id, Size: int64(len(data))}})
	}
	var part span // of packed
	for _, p := range group {
		part = span{part.end, part.end + p.length()}
		f.pieces.remove(p)
		f.library.recycle(p.data)
		for start, c := range stored.within(part) {
			from := part.inside(start, c.Size)
			f.pieces.add(&piece{span: from.shifted(start - part.start + p.start), source: c.Ref, skip: from.start, ending: byChance})
		}
	}
	return nil
}
