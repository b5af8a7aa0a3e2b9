package contentsync

import (
	"context"
	"encoding/binary"
	"errors"
	"slices"
	"sync/atomic"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/movefs/movefs/internal/chunk"
)

const (
	maxRequestChunks = 512
	maxRequestBytes  = 8 << 20
	maxRequests      = 3 // in flight, for one gathering
	usualListBytes   = 4 << 10
	// maxRounds is one for each height, and some for links that break.
	maxRounds = chunk.MaxHeight + 8
)

// errUnfinished says that a gathering spent its budget, and can be resumed.
var errUnfinished = errors.New("not all fetched yet")

// key is the start of a chunk's ID, for large sets. Among a million chunks, the
// chance that any two share one is about one in 30 million.
type key uint64

func keyOf(ref chunk.Ref) key { return keyOfID(ref.ID) }

func keyOfID(id chunk.ID) key { return key(binary.LittleEndian.Uint64(id[:])) }

// gathering fetches content in rounds. Each asks for all that the lists here
// show to be missing, so that many files share requests, a tree takes a round
// for each height, and a broken transfer resumes where it broke.
type gathering struct {
	*holdings
	budget int64             // the bytes to ask for before giving way; 0 is no limit
	landed func(bytes int64) // if set, hears of each request that succeeded
	asked  int64
}

// gather returns for each ref nil if it is all here, errUnfinished, or why it
// cannot be had. Its own error is a full disk or that of ctx.
func (g *gathering) gather(ctx context.Context, refs []chunk.Ref) ([]error, error) {
	results := slices.Repeat([]error{errUnfinished}, len(refs))
	for range maxRounds {
		r := g.newRound(ctx)
		spent := r.askFor(refs, results)
		if err := r.finish(); err != nil || ctx.Err() != nil {
			return nil, errors.Join(err, ctx.Err())
		}
		if !r.gained.Load() {
			break
		}
		if spent {
			return results, nil
		}
	}
	for i, result := range results {
		if errors.Is(result, errUnfinished) {
			results[i] = ErrUnavailable
		}
	}
	return results, nil
}

type round struct {
	*gathering
	ctx      context.Context
	requests *errgroup.Group
	gained   atomic.Bool

	ids   []chunk.ID // of the next request
	bytes int64
	known map[chunk.ID]struct{} // recently asked for
}

func (g *gathering) newRound(ctx context.Context) *round {
	r := &round{gathering: g, known: map[chunk.ID]struct{}{}}
	r.requests, r.ctx = errgroup.WithContext(ctx)
	r.requests.SetLimit(maxRequests)
	return r
}

// askFor asks for what the unfinished refs lack, and sets the results of
// those that lack nothing. It reports whether it stopped early.
func (r *round) askFor(refs []chunk.Ref, results []error) (stopped bool) {
	survey := r.library.Survey()
	survey.Missing = r.ask
	for i, ref := range refs {
		if !errors.Is(results[i], errUnfinished) {
			continue
		}
		lacking, err := survey.Lacks(ref)
		if errors.Is(err, errUnfinished) {
			return true
		}
		if err != nil || lacking == 0 {
			results[i] = err
		}
	}
	return false
}

func (r *round) ask(missing chunk.Ref) error {
	const maxKnown = 16 * maxRequestChunks
	// A round asks for something even if the budget is spent: a round that gains
	// nothing is taken to mean that nobody has the content.
	if r.ctx.Err() != nil || (r.budget > 0 && r.asked >= r.budget && len(r.known) > 0) {
		return errUnfinished
	}
	if _, known := r.known[missing.ID]; known {
		return nil
	}
	if len(r.known) >= maxKnown {
		clear(r.known)
	}
	bytes := missing.Size
	if missing.Height > 0 {
		bytes = usualListBytes
	}
	r.known[missing.ID] = struct{}{}
	r.ids, r.bytes, r.asked = append(r.ids, missing.ID), r.bytes+bytes, r.asked+bytes
	if len(r.ids) >= maxRequestChunks || r.bytes >= maxRequestBytes {
		r.send()
	}
	return nil
}

func (r *round) send() {
	ids, bytes := r.ids, r.bytes
	r.ids, r.bytes = nil, 0
	r.requests.Go(func() error {
		err := r.network.Fetch(r.ctx, ids, false)
		if !r.gained.Load() && slices.ContainsFunc(ids, r.store.HasChunk) {
			r.gained.Store(true)
		}
		if err == nil && r.landed != nil {
			r.landed(bytes)
		}
		if err != nil {
			return r.noRoom(err) // other chunks may be had even if these cannot
		}
		return nil
	})
}

func (r *round) finish() error {
	if len(r.ids) > 0 {
		r.send()
	}
	return r.requests.Wait()
}

// noRoom returns an error if this device's disk is why a fetch failed.
func (h *holdings) noRoom(failure error) error {
	if errors.Is(failure, syscall.ENOSPC) {
		return failure
	}
	return h.store.Room()
}
