package content

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/movefs/movefs/internal/chunk"
)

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
	for len(parts) > 0 && ctx.Err() == nil {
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
	return ctx.Err()
}

const (
	maxAheadBytes = 16 << 20
	// The kernel sends reads in parallel, so those of one run arrive a little out of order.
	runSlackBytes = 1 << 20
	// aheadPatience is how long a read waits for a fetch that is on its way, before
	// it asks for the same chunks urgently.
	aheadPatience = 500 * time.Millisecond
)

// readAhead follows a run of sequential reads. Once one has missed, it keeps
// fetching twice as far ahead as the run is long.
type readAhead struct {
	mu        sync.Mutex
	next      int64 // where the run has got to
	length    int64 // bytes read in it
	missed    bool
	requested int64 // how far ahead it has asked
	flights   []*flight
	stopped   bool
}

// flight is one fetch ahead. Its context ends when it does.
type flight struct {
	span
	ctx    context.Context
	cancel context.CancelFunc
}

// advance notes a read, and returns what to fetch now, or nil.
func (a *readAhead) advance(read span, missed bool) *flight {
	const maxFlights = 8
	a.mu.Lock()
	defer a.mu.Unlock()
	if read.start < a.next-runSlackBytes || read.start > a.next+min(a.length, runSlackBytes) {
		a.next, a.length, a.missed, a.requested = 0, 0, false, 0
	}
	window := min(2*a.length, maxAheadBytes)
	a.length += read.length()
	a.next = max(a.next, read.end)
	a.missed = a.missed || missed
	a.flights = slices.DeleteFunc(a.flights, func(f *flight) bool { return f.ctx.Err() != nil })
	ahead := span{max(a.next, a.requested), a.next + window}
	if !a.missed || a.stopped || ahead.length() <= window/4 || len(a.flights) == maxFlights {
		return nil
	}
	ctx, cancel := context.WithCancel(context.Background())
	started := &flight{ahead, ctx, cancel}
	a.flights, a.requested = append(a.flights, started), ahead.end
	return started
}

// await waits a little for the flights that bring some of read.
func (a *readAhead) await(read span) {
	a.mu.Lock()
	flights := slices.Clone(a.flights)
	a.mu.Unlock()
	patience := time.After(aheadPatience)
	for _, f := range flights {
		if f.overlaps(read) {
			select {
			case <-f.ctx.Done():
			case <-patience:
				return
			}
		}
	}
}

func (a *readAhead) stop() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.stopped = true
	for _, f := range a.flights {
		f.cancel()
	}
}

func (f *File) readAhead(read span, missed bool) {
	if started := f.ahead.advance(read, missed); started != nil {
		parts := f.sources(started.span)
		go func() {
			defer started.cancel()
			_ = f.library.fetchParts(started.ctx, parts, false) // the read that needs it will say why
		}()
	}
}

// fetchNow fetches what a read of part needs.
func (f *File) fetchNow(part span) error {
	f.ahead.await(part)
	return f.library.fetchParts(context.Background(), f.sources(part), true)
}
