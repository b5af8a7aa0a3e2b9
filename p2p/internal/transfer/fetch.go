package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/p2p/internal/proto"
)

const (
	// A request that has brought nothing for this long is also made elsewhere.
	urgentPatience = 250 * time.Millisecond
	bulkPatience   = time.Second

	// A fetch of more chunks than this is worth spreading over members.
	spreadChunks = 32
	// One fetch has at most this many requests for chunks running, which bounds its memory.
	maxRequests = 3 * bulkLanes
)

// stock is what is known of one member's having one chunk.
type stock byte

const (
	unknown stock = iota
	present
	absent
)

// fetch gets one list of chunks. It begins by requesting them from the member that
// last supplied something. Once that one lacks a chunk or is slow, or if the list is
// long, it asks all members what they have, and shares the work among them. Only the
// goroutine of run touches it, except for stored, orphans and unusable.
type fetch struct {
	exchange *Exchange
	ids      []chunk.ID
	urgent   bool
	patience time.Duration
	stored   []atomic.Bool // or left to orphans
	orphans  *orphans      // nil if only whole chunks are asked for

	suppliers []*supplier // likeliest first
	running   []*request
	results   chan *request
	spread    bool                  // every supplier is to be asked what it has
	unusable  atomic.Pointer[error] // why a chunk that came was not stored
}

// supplier is what one fetch knows of one member.
type supplier struct {
	*source
	stock   []stock // by index in the fetch's ids
	probed  bool
	avoided bool // it was slow in a recent fetch, so others are preferred
}

// request is one question to one supplier. It asks for chunks or, if it is a probe,
// which of them the supplier has.
type request struct {
	supplier *supplier
	indexes  []int // into the fetch's ids
	probe    bool
	progress atomic.Int64 // when it began or last brought a chunk, in Unix nanoseconds
	overdue  bool

	had []bool // by position in indexes
	err error
}

func newFetch(e *Exchange, ids []chunk.ID, urgent bool, orphans *orphans) *fetch {
	f := &fetch{exchange: e, urgent: urgent, orphans: orphans, patience: bulkPatience, results: make(chan *request)}
	if urgent {
		f.patience = urgentPatience
	}
	listed := make(map[chunk.ID]bool, len(ids))
	for _, id := range ids {
		if !listed[id] && !e.chunks.HasChunk(id) {
			f.ids, listed[id] = append(f.ids, id), true
		}
	}
	f.stored, f.spread = make([]atomic.Bool, len(f.ids)), len(f.ids) > spreadChunks
	return f
}

func (f *fetch) run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer f.abandon(cancel)
	ticker := time.NewTicker(f.patience / 2)
	defer ticker.Stop()
	for ctx.Err() == nil {
		missing := f.missing()
		if len(missing) == 0 {
			return nil
		}
		if f.enlist(); !f.dispatch(ctx, missing) {
			return f.unavailable(len(missing))
		}
		select {
		case r := <-f.results:
			if f.conclude(r); errors.Is(r.err, syscall.ENOSPC) {
				return r.err
			}
		case <-ticker.C:
			f.markOverdue()
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// abandon ends the requests that are left, and waits until they no longer use the
// store. A supplier that kept the fetch waiting is asked last by the next ones.
func (f *fetch) abandon(cancel context.CancelFunc) {
	cancel()
	for _, r := range f.running {
		if r.overdue && !r.probe {
			r.supplier.shun()
		}
	}
	for range f.running {
		<-f.results
	}
}

func (f *fetch) unavailable(count int) error {
	if cause := f.unusable.Load(); cause != nil {
		return fmt.Errorf("%w (%d chunks; one that came was not usable: %w)", ErrUnavailable, count, *cause)
	}
	return ErrUnavailable
}

func (f *fetch) missing() (indexes []int) {
	for i := range f.ids {
		if !f.stored[i].Load() {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// enlist adds the members that have connected since the last look.
func (f *fetch) enlist() {
	sessions := f.exchange.table.All()
	var added []*supplier
	for _, s := range sessions {
		if !slices.ContainsFunc(f.suppliers, func(known *supplier) bool { return known.session == s }) {
			source := f.exchange.source(s)
			added = append(added, &supplier{source: source, stock: make([]stock, len(f.ids)), avoided: source.isShunned()})
		}
	}
	slices.SortFunc(added, compareSuppliers)
	f.spread = f.spread || len(added) > 0 && len(f.suppliers) > 0
	f.suppliers = append(f.suppliers, added...)
}

// compareSuppliers puts first the member that supplied something most recently, and
// last those that were slow.
func compareSuppliers(a, b *supplier) int {
	switch {
	case a.avoided == b.avoided:
		return b.session.Useful().Compare(a.session.Useful())
	case a.avoided:
		return 1
	}
	return -1
}

func (f *fetch) start(ctx context.Context, r *request) {
	r.progress.Store(time.Now().UnixNano())
	f.running = append(f.running, r)
	ids := make([]chunk.ID, len(r.indexes))
	for position, i := range r.indexes {
		ids[position] = f.ids[i]
	}
	go func() {
		if r.probe {
			r.had, r.err = r.supplier.ask(ctx, &proto.Have{Get: proto.Get{IDs: ids}}, len(ids))
		} else {
			r.had = make([]bool, len(ids))
			get := &proto.Get{IDs: ids, Deltas: f.orphans != nil}
			r.err = r.supplier.get(ctx, f.urgent, get, func(position int, packed []byte) error { return f.store(r, position, packed) })
		}
		f.results <- r
	}()
}

// store takes one answer of a request. It fails only on a full disk: a chunk that is
// absent or damaged is left for another supplier.
func (f *fetch) store(r *request, position int, packed []byte) error {
	i, from := r.indexes[position], r.supplier.session
	if len(packed) == 0 {
		return nil
	}
	if err := f.exchange.chunks.PutPacked(f.ids[i], packed); errors.Is(err, syscall.ENOSPC) {
		return err
	} else if err != nil && (f.orphans == nil || !f.orphans.take(f.ids[i], packed, err)) {
		if f.unusable.Swap(&err) == nil {
			f.exchange.logger.Warn("cannot use a chunk from a member", "device", from.Peer, "chunk", f.ids[i], "error", err)
		}
		return nil
	}
	r.had[position] = true
	f.stored[i].Store(true)
	r.progress.Store(time.Now().UnixNano())
	from.MarkUseful()
	f.exchange.table.Stocked.Raise()
	return nil
}

// conclude notes what a finished request showed of its supplier. One whose request
// failed is not asked again in this fetch.
func (f *fetch) conclude(r *request) {
	f.running = slices.DeleteFunc(f.running, func(other *request) bool { return other == r })
	if r.err != nil {
		for i := range r.supplier.stock {
			r.supplier.stock[i] = absent
		}
		r.supplier.probed, f.spread = true, true
		return
	}
	for position, i := range r.indexes {
		if !r.had[position] {
			r.supplier.stock[i], f.spread = absent, true
		} else if r.supplier.stock[i] == unknown {
			r.supplier.stock[i] = present
		}
	}
}

func (f *fetch) markOverdue() {
	for _, r := range f.running {
		if r.overdue = time.Since(time.Unix(0, r.progress.Load())) > f.patience; r.overdue {
			f.spread = true
		}
	}
}
