// Package transfer moves chunks between members.
package transfer

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/session"
)

// Answering Holds may take a sync of the disk.
const holdsTimeout = 10 * time.Second

// ErrUnavailable says that no reachable member has some content.
var ErrUnavailable = errors.New("no reachable member has the content")

// Chunks is this device's content.
type Chunks interface {
	HasChunk(id chunk.ID) bool
	Packed(id chunk.ID, buffer []byte) ([]byte, error)
	PutPacked(id chunk.ID, packed []byte) error
}

// deltaChunks are Chunks that can give a chunk as its difference from another, and
// whose PutPacked takes that, or returns a chunk.NeedsBase.
type deltaChunks interface {
	// Delta returns nil if the chunk is to be sent whole.
	Delta(id chunk.ID) []byte
}

// reach is how many more rounds of requests a fetch may spend on the bases that
// deltas need. After those it asks for whole chunks.
type reach int

const (
	// noBases is for a device that wants only what it asks for.
	noBases reach = 0
	// oneBase is for a waiting read. It is enough to heal a damaged base.
	oneBase reach = 1
	// allBases is for a device that wants every version anyway. No chain is longer.
	allBases reach = 64
)

// Exchange fetches chunks from members, and serves them theirs.
type Exchange struct {
	// OnDemand keeps it from fetching the bases of deltas. Set it before the first Fetch.
	OnDemand bool

	table  *session.Table
	chunks Chunks
	deltas deltaChunks // nil if chunks are not such
	holds  func([]chunk.Ref) []bool
	logger *slog.Logger

	mu      sync.Mutex
	sources map[*session.Session]*source
}

// New returns an Exchange for the sessions of table. holds says which files
// are complete and safely on disk here.
func New(table *session.Table, chunks Chunks, holds func([]chunk.Ref) []bool, logger *slog.Logger) *Exchange {
	e := &Exchange{table: table, chunks: chunks, holds: holds, logger: logger, sources: map[*session.Session]*source{}}
	e.deltas, _ = chunks.(deltaChunks)
	table.Handle(proto.ChunksProtocol, e.serve)
	return e
}

func (e *Exchange) source(s *session.Session) *source {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.sources[s] == nil {
		e.sources[s] = newSource(s)
		context.AfterFunc(s.Context(), func() {
			e.mu.Lock()
			defer e.mu.Unlock()
			delete(e.sources, s)
		})
	}
	return e.sources[s]
}

// Fetch stores the chunks that are not here yet. If some cannot be had, it
// stores the rest and returns ErrUnavailable.
func (e *Exchange) Fetch(ctx context.Context, ids []chunk.ID, urgent bool) (missed error) {
	for window := range slices.Chunk(ids, proto.MaxAsked) {
		err := e.fetchWindow(ctx, window, urgent)
		if errors.Is(err, ErrUnavailable) {
			missed = err
		} else if err != nil {
			return err
		}
	}
	return missed
}

// fetchWindow asks for deltas, then for the bases that those need, and last for the
// whole of each chunk that this has not brought.
func (e *Exchange) fetchWindow(ctx context.Context, ids []chunk.ID, urgent bool) error {
	if e.deltas == nil {
		return newFetch(e, ids, urgent, nil).run(ctx)
	}
	var o orphans
	for next, left := ids, e.reach(urgent); len(next) > 0 && left >= 0; left-- {
		err := newFetch(e, next, urgent, &o).run(ctx)
		if !o.refused || err != nil && !errors.Is(err, ErrUnavailable) {
			return err
		}
		next = o.place(e.chunks)
	}
	return newFetch(e, ids, urgent, nil).run(ctx)
}

func (e *Exchange) reach(urgent bool) reach {
	switch {
	case e.OnDemand:
		return noBases
	case urgent:
		return oneBase
	}
	return allBases
}

// Holds reports which files a session's peer holds. What it does not answer
// for counts as not held.
func (e *Exchange) Holds(ctx context.Context, s *session.Session, refs []chunk.Ref) []bool {
	held := make([]bool, 0, len(refs))
	for window := range slices.Chunk(refs, proto.MaxAsked) {
		ctx, cancel := context.WithTimeout(ctx, holdsTimeout)
		answers, err := e.source(s).ask(ctx, &proto.Holds{Refs: window}, len(window))
		if cancel(); err != nil {
			break
		}
		held = append(held, answers...)
	}
	return held[:len(refs)]
}
