package content

import (
	"errors"
	"fmt"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
)

// builder turns a file, given from start to end as bytes, zeros and parts of
// other files, into its one canonical tree. After an error it is useless.
type builder struct {
	putter
	done    int64  // how many bytes of the file are in lists
	pending []byte // the start of a chunk whose end is not known yet
	hole    int64  // zeros before pending that are in no list yet
	open    []list // by height, the entries of the lists that have not ended
}

// pendingBuffer has room for all that a builder can have pending.
type pendingBuffer [chunk.MaxBytes]byte

// write adds data. If final is set nothing follows, which saves a copy.
func (b *builder) write(data []byte, final bool) error {
	for len(b.pending) > 0 && len(data) > 0 {
		seen := len(b.pending)
		b.pending = append(b.pending, data[:min(len(data), chunk.MaxBytes-seen)]...)
		n := cut(b.pending, seen)
		if n == 0 {
			return nil
		}
		if err := b.addChunk(b.pending[:n]); err != nil {
			return err
		}
		data, b.pending = data[n-seen:], b.pending[:0]
	}
	for len(data) > 0 {
		n := cut(data, 0)
		if n == 0 && !final {
			b.pending = append(b.pending, data...)
			return nil
		}
		if n == 0 {
			n = len(data)
		}
		if err := b.addChunk(data[:n]); err != nil {
			return err
		}
		data = data[n:]
	}
	return nil
}

// writeZeros adds n zeros, in constant time.
func (b *builder) writeZeros(n int64) error {
	if len(b.pending) > 0 {
		if n < holeBytes {
			return b.write(zeros[:n], false)
		}
		if err := b.write(zeros[:], false); err != nil {
			return err
		}
		n += int64(len(b.pending)) - holeBytes // a chunk ended, so only zeros are pending
	}
	b.hole += n - n%holeBytes
	b.pending = append(b.pending[:0], zeros[:n%holeBytes]...)
	return nil
}

// splice adds the bytes of n that lie in part, and reuses every node that the
// new tree would have anyway. If final is set nothing follows.
func (b *builder) splice(n node, end ending, part span, final bool) error {
	if !n.Stored() {
		return b.writeZeros(part.length())
	}
	reusable := end == byContent || (end == byFileEnd && final && !n.isList())
	if reusable && part.length() == n.Size && b.aligned(n.Height) {
		return b.add(n)
	}
	if !n.isList() {
		data, err := b.library.bytesOf(n, fetching, true)
		if err != nil {
			return b.graft(n, part, err)
		}
		return b.write(data[part.start:part.end], final)
	}
	entries, err := b.library.listOf(n, fetching)
	if err != nil {
		return b.graft(n, part, err)
	}
	for start, entry := range entries.within(part) {
		entryEnd := byContent
		if start+entry.Size == n.Size {
			entryEnd = end
		}
		last := final && start+entry.Size >= part.end
		if err := b.splice(entry, entryEnd, part.inside(start, entry.Size), last); err != nil {
			return err
		}
	}
	return nil
}

// graft adds a node that could not be read, if all of it stays, by ending the
// chunk and the lists before it early. That tree is not canonical, which may
// cost a needless conflict; to fail would cost the writes already accepted.
func (b *builder) graft(n node, part span, cause error) error {
	if !errors.Is(cause, ErrUnavailable) || part.length() < n.Size || n.holes == unknownHoles {
		return cause
	}
	if err := b.endChunk(); err != nil {
		return err
	}
	for height := uint8(0); height < n.Height && int(height) < len(b.open); height++ {
		if err := b.endList(height); err != nil {
			return err
		}
	}
	return b.add(n)
}

// aligned reports whether a node of the given height starts here.
func (b *builder) aligned(height uint8) bool {
	if len(b.pending) > 0 || (height > 0 && b.hole > 0) {
		return false
	}
	for _, entries := range b.open[:min(len(b.open), int(height))] {
		if len(entries) > 0 {
			return false
		}
	}
	return true
}

func (b *builder) addChunk(data []byte) error {
	if allZero(data) {
		b.hole += int64(len(data))
		return nil
	}
	start := b.done + b.hole
	id, err := b.put(data, span{start, start + int64(len(data))}, 0)
	if err != nil {
		return err
	}
	return b.add(node{Ref: chunk.Ref{ID: id, Size: int64(len(data))}})
}

func (b *builder) add(n node) error {
	b.endHole()
	if b.push(n).ended() {
		return b.endList(n.Height)
	}
	return nil
}

// endChunk puts all that is pending into the lowest list.
func (b *builder) endChunk() error {
	err := b.addChunk(b.pending)
	b.pending = b.pending[:0]
	b.endHole()
	return err
}

func (b *builder) endHole() {
	if b.hole > 0 {
		b.push(hole(b.hole))
		b.hole = 0
	}
}

func (b *builder) push(n node) list {
	for len(b.open) <= int(n.Height) {
		b.open = append(b.open, nil)
	}
	b.open[n.Height], b.done = append(b.open[n.Height], n), b.done+n.Size
	return b.open[n.Height]
}

func (b *builder) endList(height uint8) error {
	entries := b.open[height]
	if len(entries) == 0 {
		return nil
	}
	if height >= chunk.MaxHeight { // only by reusing the lists of a faulty peer
		return fmt.Errorf("%w: the file's chunk lists are nested too deeply", wire.ErrMalformed)
	}
	size := entries.parent(chunk.ID{}).Size
	id, err := b.put(entries.encode(), span{b.done - size, b.done}, height+1)
	if err != nil {
		return err
	}
	b.open[height], b.done = entries[:0], b.done-size
	return b.add(entries.parent(id))
}

// finish ends the last chunk and lists, and returns the top of the tree.
func (b *builder) finish() (chunk.Ref, error) {
	if err := b.endChunk(); err != nil {
		return chunk.Ref{}, err
	}
	for height := 0; height < len(b.open); height++ {
		entries := b.open[height]
		if height == len(b.open)-1 && len(entries) == 1 {
			return entries[0].Ref, nil
		}
		if err := b.endList(uint8(height)); err != nil {
			return chunk.Ref{}, err
		}
	}
	return chunk.Ref{}, nil
}
