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

// Exchange fetches chunks from members, and serves them theirs.
type Exchange struct {
	table  *session.Table
	chunks Chunks
	holds  func([]chunk.Ref) []bool
	logger *slog.Logger

	mu      sync.Mutex
	sources map[*session.Session]*source
}

// New returns an Exchange for the sessions of table. holds says which files
// are complete and safely on disk here.
func New(table *session.Table, chunks Chunks, holds func([]chunk.Ref) []bool, logger *slog.Logger) *Exchange {
	e := &Exchange{table: table, chunks: chunks, holds: holds, logger: logger, sources: map[*session.Session]*source{}}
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
		err := newFetch(e, window, urgent).run(ctx)
		if errors.Is(err, ErrUnavailable) {
			missed = err
		} else if err != nil {
			return err
		}
	}
	return missed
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
