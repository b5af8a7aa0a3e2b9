package content

import (
	"io/fs"
	"syscall"

	"github.com/movefs/movefs/internal/chunk"
)

// WriteAt copies p to offset off. On error it has written nothing, unless p is
// longer than 1 MiB.
func (f *File) WriteAt(p []byte, off int64) error {
	if _, err := spanOf(off, int64(len(p))); err != nil || len(p) == 0 {
		return err
	}
	return f.withRoom(func() error { return f.writeAt(p, off) })
}

func (f *File) writeAt(p []byte, off int64) error {
	f.mu.Lock()
	defer f.unlock()
	for len(p) > 0 {
		n := min(len(p), maxWriteBytes)
		if err := f.write(p[:n], off); err != nil {
			return err
		}
		p, off = p[n:], off+int64(n)
	}
	return nil
}

func (f *File) write(data []byte, off int64) error {
	part := span{off, off + int64(len(data))}
	if err := f.makeRoom(); err != nil {
		return err
	}
	if err := f.prepare(part); err != nil {
		return err
	}
	if off == f.Size() {
		if err := f.reopenLastChunk(); err != nil {
			return err
		}
	}
	var grown *piece
	for rest := part; rest.length() > 0; {
		if p := f.pieces.at(rest.start); p != nil && p.data != nil {
			rest.start += int64(copy(p.data[rest.start-p.start:], data[rest.start-off:]))
			continue
		}
		gap := f.unbuffered(rest)
		grown = f.buffer(gap, data[gap.start-off:gap.end-off])
		rest.start = gap.end
	}
	if grown != nil && len(grown.data) >= batchBytes {
		f.startBatch(grown)
	}
	f.estimate.Add(part.length())
	f.changed(max(f.Size(), part.end))
	return nil
}

// unbuffered returns the start of part, up to the first byte that is in memory.
func (f *File) unbuffered(part span) span {
	for p := range f.pieces.within(part) {
		if p.data != nil {
			return span{part.start, p.start}
		}
	}
	return part
}

// buffer puts data in place of part, and returns the piece that has it.
func (f *File) buffer(part span, data []byte) *piece {
	f.pieces.punch(part)
	p := f.pieces.at(part.start - 1)
	if p == nil || p.data == nil || p.storing || len(p.data) >= batchBytes {
		p = &piece{span: span{part.start, part.start}}
		f.pieces.add(p)
	}
	buffer := p.data
	if need := len(buffer) + len(data); need > cap(buffer) && need >= batchBytes {
		buffer = append(f.library.streamBuffer(), buffer...)
	}
	f.pieces.setData(p, append(buffer, data...))
	return p
}

// reopenLastChunk brings the chunk that the end of the file cut short back into
// memory, so that appended bytes are cut where they will stay.
func (f *File) reopenLastChunk() error {
	size := f.Size()
	p := f.pieces.at(size - 1)
	if p == nil || p.data != nil || p.ending == byChance {
		return nil
	}
	source := p.inSource(p.span)
	leaf, start, err := f.library.nodeAt(rootNode(p.source), source.end-1, 0, fetching)
	if err != nil || !leaf.Stored() {
		return err
	}
	data, err := f.library.bytesOf(leaf, fetching, false)
	if err != nil {
		return err
	}
	kept := source.inside(start, leaf.Size)
	f.buffer(span{size - kept.length(), size}, data[kept.start:kept.end])
	return nil
}

// Truncate sets the length of the file. It grows by a hole.
func (f *File) Truncate(size int64) error {
	if _, err := spanOf(size, 0); err != nil {
		return err
	}
	f.mu.Lock()
	defer f.unlock()
	dropped := span{size, chunk.MaxFileBytes}
	if size == f.Size() {
		return nil
	}
	if err := f.prepare(dropped); err != nil {
		return err
	}
	f.pieces.punch(dropped)
	f.changed(size)
	return nil
}

// Zero punches a hole. The length of the file stays.
func (f *File) Zero(off, length int64) error {
	if off < 0 || length < 0 {
		return syscall.EINVAL
	}
	return f.withRoom(func() error {
		f.mu.Lock()
		defer f.unlock()
		if length = min(length, f.Size()-off); length <= 0 {
			return nil
		}
		return f.replace(span{off, off + length}, nil)
	})
}

// CopyFrom copies length bytes of src, or as many as it has, from srcOff to off,
// and returns how many. It shares their chunks. src may be f.
func (f *File) CopyFrom(src *File, srcOff, off, length int64) (copied int64, err error) {
	if srcOff < 0 || length < 0 {
		return 0, syscall.EINVAL
	}
	err = f.withRoom(func() (err error) {
		copied, err = f.copyFrom(src, srcOff, off, length)
		return err
	})
	return copied, err
}

func (f *File) copyFrom(src *File, srcOff, off, length int64) (int64, error) {
	f.library.open.copying.RLock()
	defer f.library.open.copying.RUnlock()
	copied, length, err := src.copyPieces(srcOff, length)
	if err != nil || length == 0 {
		return 0, err
	}
	part, err := spanOf(off, length)
	if err != nil {
		return 0, err
	}
	for _, p := range copied {
		p.span = p.shifted(off - srcOff)
	}
	f.mu.Lock()
	defer f.unlock()
	if err := f.replace(part, copied); err != nil {
		return 0, err
	}
	f.estimate.Add(length)
	return length, nil
}

func (f *File) copyPieces(off, length int64) (copied []*piece, n int64, err error) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	if f.closed {
		return nil, 0, fs.ErrClosed
	}
	if n = min(length, f.Size()-off); n <= 0 {
		return nil, 0, nil
	}
	part := span{off, off + n}
	for p := range f.pieces.within(part) {
		copied = append(copied, p.slice(part))
	}
	return copied, n, f.fetchEdges(part)
}

// replace makes part consist of the given pieces, and zeros.
func (f *File) replace(part span, with []*piece) error {
	if err := f.makeRoom(); err != nil {
		return err
	}
	if err := f.prepare(part); err != nil {
		return err
	}
	f.pieces.punch(part)
	for _, p := range with {
		f.addJoined(p)
	}
	f.changed(max(f.Size(), part.end))
	return nil
}

// addJoined adds p, or lengthens the piece that it continues. A copy made in
// many calls then shares as much as one made at once.
func (f *File) addJoined(p *piece) {
	before := f.pieces.at(p.start - 1)
	if before != nil && p.data == nil && before.source == p.source && before.ending == p.ending &&
		before.skip+before.length() == p.skip {
		before.end = p.end
		return
	}
	f.pieces.add(p)
}

// prepare readies part for a change.
func (f *File) prepare(part span) error {
	if f.closed {
		return fs.ErrClosed
	}
	for _, b := range f.batches {
		if b.piece.overlaps(part) {
			f.drain()
			break
		}
	}
	if size := f.Size(); part.start > size {
		return f.fetchEdges(span{size - 1, size}) // the last chunk will grow
	}
	return f.fetchEdges(part)
}

// fetchEdges fetches the chunks that the ends of part divide. Commit will cut
// them anew, and it is better to refuse a change than to fail at close.
func (f *File) fetchEdges(part span) error {
	for _, off := range [...]int64{part.start, part.end} {
		p := f.pieces.at(off)
		if p == nil || p.data != nil || p.start == off {
			continue
		}
		off += p.skip - p.start
		leaf, start, err := f.library.nodeAt(rootNode(p.source), off, 0, fetching)
		if err == nil && start != off && leaf.Stored() && !f.library.chunks.HasChunk(leaf.ID) {
			_, err = f.library.bytesOf(leaf, fetching, true)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *File) changed(size int64) {
	f.size.Store(size)
	f.dirty.Store(true)
}

func spanOf(off, length int64) (span, error) {
	switch {
	case off < 0:
		return span{}, syscall.EINVAL
	case off > chunk.MaxFileBytes-length:
		return span{}, syscall.EFBIG
	}
	return span{off, off + length}, nil
}
