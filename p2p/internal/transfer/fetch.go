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

// fetch gets one list of chunks. It asks the likeliest member outright. Once
// that one lacks something or is slow, or if the list is long, it asks the
// others what they have, and shares the work among them.
//
// Only run's goroutine touches it, except for stored and unusable.
type fetch struct {
	exchange *Exchange
	ids      []chunk.ID
	urgent   bool
	patience time.Duration
	stored   []atomic.Bool

	suppliers []*supplier // likeliest first
	running   []*request
	results   chan *request
	spread    bool
	unusable  atomic.Pointer[error] // why a chunk that came was not stored
}

type supplier struct {
	*source
	stock   []stock
	probed  bool
	avoided bool // it was shunned when the fetch met it
}

// request is one question to one supplier: for chunks, or, as a probe, for which it has.
type request struct {
	supplier *supplier
	indexes  []int
	probe    bool
	progress atomic.Int64 // Unix nanoseconds
	overdue  bool

	had []bool // by position in indexes
	err error
}

func newFetch(e *Exchange, ids []chunk.ID, urgent bool) *fetch {
	f := &fetch{exchange: e, urgent: urgent, patience: bulkPatience, results: make(chan *request)}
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

// abandon ends the requests that are left, and waits until they have let go of the store.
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
			r.err = r.supplier.get(ctx, f.urgent, ids, func(position int, packed []byte) error { return f.store(r, position, packed) })
		}
		f.results <- r
	}()
}

func (f *fetch) store(r *request, position int, packed []byte) error {
	i, from := r.indexes[position], r.supplier.session
	if len(packed) == 0 {
		return nil
	}
	if err := f.exchange.chunks.PutPacked(f.ids[i], packed); errors.Is(err, syscall.ENOSPC) {
		return err
	} else if err != nil {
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
