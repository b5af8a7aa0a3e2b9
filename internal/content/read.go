package content

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"syscall"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store"
)

// ReadAt fills p from offset off, and fetches what is missing or damaged. It is
// short only at the end of the file, and then the error is nil.
func (f *File) ReadAt(p []byte, off int64) (int, error) {
	if off < 0 {
		return 0, syscall.EINVAL
	}
	f.mu.RLock()
	defer f.mu.RUnlock()
	if f.closed {
		return 0, fs.ErrClosed
	}
	p = p[:max(0, min(int64(len(p)), f.Size()-off))]
	part := span{off, off + int64(len(p))}
	err := f.read(p, off, local)
	f.readAhead(part, absent(err))
	if absent(err) {
		damaged := errors.Is(err, store.ErrDamaged)
		// One request for all of it. What that leaves out is asked for again, and
		// fails with its own cause, only if the request succeeded.
		if err = f.library.fetchParts(context.Background(), f.sources(part), true); err == nil {
			err = f.read(p, off, fetching)
		}
		if err != nil && damaged {
			err = fmt.Errorf("%w: %w", store.ErrDamaged, err)
		}
	}
	f.report(err)
	if err != nil {
		return 0, err
	}
	return len(p), nil
}

func (f *File) report(err error) {
	if !f.used.Swap(true) {
		f.reportUse()
	}
	if observer := f.library.observer.Load(); observer != nil && err != nil {
		(*observer).Failed(f.committed, err)
	}
}

func (f *File) read(p []byte, off int64, from reach) error {
	part := span{off, off + int64(len(p))}
	var done int64
	for piece := range f.pieces.within(part) {
		to, source := piece.inside(off, part.length()), piece.inSource(part)
		clear(p[done:to.start])
		done = to.end
		if piece.data != nil {
			copy(p[to.start:to.end], piece.data[source.start:])
		} else if err := f.library.read(rootNode(piece.source), p[to.start:to.end], source.start, from); err != nil {
			return err
		}
	}
	clear(p[done:])
	return nil
}

// Seek is Find under its former name.
func (f *File) Seek(off int64, inHole bool) (int64, bool) { return f.Find(off, inHole) }

// Find returns the first offset from off on that is in a hole, or else in data,
// as SEEK_HOLE and SEEK_DATA do. The end of the file counts as a hole.
func (f *File) Find(off int64, inHole bool) (int64, bool) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	rest := span{off, f.Size()}
	if off < 0 || rest.length() <= 0 {
		return 0, false
	}
	for p := range f.pieces.within(rest) {
		if inHole && p.start > off {
			break
		}
		source := p.inSource(rest)
		found, ok := source.start, !inHole
		if p.data == nil {
			found, ok = f.library.seek(rootNode(p.source), source, inHole)
		}
		if ok {
			return found - p.skip + p.start, true
		}
		off = p.end
	}
	return off, inHole
}

// excerpt is a part of a node.
type excerpt struct {
	node
	part span
}

// sources returns the stored content that part of the file is made of.
func (f *File) sources(part span) (found []excerpt) {
	for p := range f.pieces.within(part) {
		if p.data == nil {
			found = append(found, excerpt{rootNode(p.source), p.inSource(part)})
		}
	}
	return found
}

// fetchParts fetches what is missing of parts, with one request for each height.
func (l *Library) fetchParts(ctx context.Context, parts []excerpt, urgent bool) error {
	const maxParts = 4096 // far above what honest lists give; the rest is fetched when read
	for len(parts) > 0 {
		var missing []chunk.ID
		for _, p := range parts {
			if p.Stored() && !l.chunks.HasChunk(p.ID) {
				missing = append(missing, p.ID)
			}
		}
		if len(missing) > 0 {
			if err := l.fetch(ctx, missing, urgent); err != nil {
				return err
			}
		}
		var below []excerpt
		for _, p := range parts {
			if !p.isList() || len(below) > maxParts {
				continue
			}
			entries, err := l.listOf(p.node, fetching)
			if err != nil {
				return err
			}
			for start, entry := range entries.within(p.part) {
				below = append(below, excerpt{entry, p.part.inside(start, entry.Size)})
			}
		}
		parts = below
	}
	return nil
}

const (
	maxAheadBytes = 16 << 20
	// The kernel sends reads in parallel, so those of one run arrive a little out of order.
	runSlackBytes = 1 << 20
)

// readAhead follows a run of sequential reads. Once one has missed, it keeps
// fetching twice as far ahead as the run is long.
type readAhead struct {
	mu        sync.Mutex
	next      int64 // where the run has got to
	length    int64 // bytes read in it
	missed    bool
	requested int64 // how far ahead it has asked
	stopped   bool
	ctx       context.Context
	cancel    context.CancelFunc
}

// advance notes a read, and returns what to fetch now, if anything.
func (a *readAhead) advance(read span, missed bool) (context.Context, span) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if read.start < a.next-runSlackBytes || read.start > a.next+min(a.length, runSlackBytes) {
		a.next, a.length, a.missed, a.requested = 0, 0, false, 0
	}
	window := min(2*a.length, maxAheadBytes)
	a.length += read.length()
	a.next = max(a.next, read.end)
	a.missed = a.missed || missed
	ahead := span{max(a.next, a.requested), a.next + window}
	if !a.missed || a.stopped || ahead.length() <= window/4 {
		return nil, span{}
	}
	if a.ctx == nil {
		a.ctx, a.cancel = context.WithCancel(context.Background())
	}
	a.requested = ahead.end
	return a.ctx, ahead
}

func (a *readAhead) stop() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.stopped = true; a.cancel != nil {
		a.cancel()
	}
}

func (f *File) readAhead(read span, missed bool) {
	ctx, ahead := f.ahead.advance(read, missed)
	if parts := f.sources(ahead); len(parts) > 0 {
		go func() {
			_ = f.library.fetchParts(ctx, parts, false) // the read that needs it will say why
		}()
	}
}
