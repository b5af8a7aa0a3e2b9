package contentsync

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"syscall"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/store"
)

// When a collection runs by itself.
const (
	collectTick     = time.Second      // how often to look, while changes wait for one
	collectQuiet    = 15 * time.Second // once the folder has been still this long,
	collectOverdue  = 10 * time.Minute // or busy this long,
	collectGrowth   = 2 << 30          // or the store has grown by half and by this much
	collectInterval = time.Hour        // and without changes, for what has expired

	// localQuiet takes the place of collectQuiet after changes to local files, whose
	// old content no history keeps.
	localQuiet = 2 * time.Second

	// maxCollectRest keeps one slow collection from putting off the next for long.
	maxCollectRest = 2 * time.Minute

	// receiptPatience is how long Collect waits for connected members.
	receiptPatience = 10 * time.Second
)

// Collected is the result of a collection.
type Collected struct {
	FreedBytes int64
	// Records is how many tombstones and expired versions went.
	Records int
	// HeldBy are the members whose absence keeps more from going.
	HeldBy []folder.DeviceID
}

// Collect gives back all the room that can be had now. It gives connected
// on-demand members a moment to let replaced content go.
func (s *Syncer) Collect(ctx context.Context) (Collected, error) {
	before := s.store.Usage().Stored
	collected, err := s.collector.collect(ctx, true)
	if err == nil && s.awaitReceipts(ctx) {
		first := collected
		collected, err = s.collector.collect(ctx, true)
		collected.Records, collected.FreedBytes = first.Records+collected.Records, first.FreedBytes+collected.FreedBytes
	}
	for _, hold := range s.Holding() {
		if !slices.Contains(collected.HeldBy, hold.ID) {
			collected.HeldBy = append(collected.HeldBy, hold.ID)
		}
	}
	collected.FreedBytes = max(collected.FreedBytes, int64(before)-int64(s.store.Usage().Stored))
	return collected, err
}

// awaitReceipts waits a while for those of the connected members, and reports
// whether any retained content may go now.
func (h *holdings) awaitReceipts(ctx context.Context) bool {
	for deadline := time.Now().Add(receiptPatience); ; {
		facts := h.replica.FactsChanged()
		if !slices.ContainsFunc(h.holding(), func(hold Hold) bool { return hold.Connected }) || !await(ctx, facts, time.Until(deadline)) {
			break
		}
	}
	builders, _ := h.builders() // the collection would report the error
	return slices.ContainsFunc(h.retention.current(), func(g *generation) bool { return g.due(builders, true) })
}

// sweep drops the chunks that no version needs, and that no on-demand member may
// have built on. The caller holds sweeping.
func (h *holdings) sweep(ctx context.Context, released release) (freedBytes int64, err error) {
	protectErr := h.protectCurrent(ctx) // first, so that the copies which it gives up go too
	h.retention.pardon()                // now, as a running Collect spares every chunk that is looked at
	markNamed := func(keep func(chunk.ID), needs []chunk.Ref) error {
		var unwanted keySet // set while the past is marked
		keepWanted := func(id chunk.ID) {
			if !unwanted.has(keyOfID(id)) {
				keep(id)
			}
		}
		return h.library.Mark(ctx, keepWanted, func(mark func(chunk.Ref) error) error {
			err := h.replica.Contents(func(file folder.NodeID, ref chunk.Ref) error {
				if err := ctx.Err(); err != nil || released.evicted[ref] && !folder.IsLocal(file) {
					return err
				}
				return mark(ref)
			})
			for i := 0; i < len(needs) && err == nil; i++ {
				err = mark(needs[i])
			}
			if err != nil {
				return err
			}
			// Nothing mends what only the past names, so damage there neither stays nor holds up the rest.
			unwanted = released.chunks
			defer func() { unwanted = nil }()
			return h.replica.Timeline().Versions(func(v folder.Shown) error {
				if err := cmp.Or(ctx.Err(), mark(v.Content)); !errors.Is(err, store.ErrDamaged) {
					return err
				}
				return nil
			})
		})
	}
	freedBytes, err = h.store.Collect(ctx, func(keep func(chunk.ID)) error { return h.retention.mark(ctx, keep, released, markNamed) })
	return freedBytes, cmp.Or(err, protectErr)
}

// collector gives back the room of deleted records and of content that nothing names.
type collector struct {
	*holdings
	cache *cache // or nil
	wake  signal // counts as a change

	// Only the goroutine of run uses these.
	last   time.Time     // when the last collection ended
	took   time.Duration // and how long it was
	stored uint64        // the size of the store then
}

func newCollector(h *holdings, c *cache) *collector {
	return &collector{holdings: h, cache: c, wake: newSignal(), stored: h.store.Usage().Stored}
}

func (c *collector) collect(ctx context.Context, roomWanted bool) (Collected, error) {
	// Each step runs even if one before it failed, as may happen on a full disk.
	reclaimed, reclaimErr := c.replica.Reclaim()
	collected := Collected{Records: reclaimed.Records, HeldBy: reclaimed.HeldBy}
	c.sweeping.Lock()
	freed, err := c.sweep(ctx, release{roomWanted: roomWanted})
	c.sweeping.Unlock()
	if collected.FreedBytes = freed; err == nil && c.cache != nil {
		err = c.cache.trim(ctx, nil)
	}
	return collected, cmp.Or(err, reclaimErr, c.store.Compact(ctx))
}

func (c *collector) run(ctx context.Context) {
	for changed, local := c.replica.Changed(), c.replica.LocalChanged(); ; {
		select {
		case <-ctx.Done():
		case <-changed:
			c.awaitTurn(ctx, local)
		case <-local:
			c.awaitTurn(ctx, local)
		case <-c.wake:
			c.awaitTurn(ctx, local)
		case <-time.After(collectInterval):
		}
		if ctx.Err() != nil {
			return
		}
		changed, local = c.replica.Changed(), c.replica.LocalChanged()
		if err := c.collectUnasked(ctx); err != nil && ctx.Err() == nil {
			c.Logger.Warn("cannot give back unused room", "error", err)
		}
	}
}

// awaitTurn waits until a collection is due or ctx ends. local is closed once a local
// file has changed.
// Collections take about a twentieth of the time, or a fifth if room is short.
func (c *collector) awaitTurn(ctx context.Context, local <-chan struct{}) {
	firstChange := time.Now()
	lastChange, changed, quiet := firstChange, c.replica.Changed(), collectQuiet
	for rest(ctx, collectTick) {
		select {
		case <-changed:
			lastChange, changed = time.Now(), c.replica.Changed()
		default:
		}
		select {
		case <-local:
			lastChange, local, quiet = time.Now(), c.replica.LocalChanged(), localQuiet
		default:
		}
		if errors.Is(c.store.Room(), syscall.ENOSPC) { // the last change just fitted, and status would call the disk full
			c.room.WantRoom()
		}
		ripe := time.Since(lastChange) >= quiet || time.Since(firstChange) >= collectOverdue
		enough := min(max(20*c.took, collectQuiet), maxCollectRest)
		if rested := time.Since(c.last); (ripe && rested >= enough) || (rested >= 4*c.took && c.pressed()) {
			return
		}
	}
}

func (c *collector) pressed() bool {
	usage := c.store.Usage()
	growth := usage.Stored - min(usage.Stored, c.stored)
	return usage.Free <= usage.Reserve+growth || growth > max(collectGrowth, c.stored/2)
}

func (c *collector) collectUnasked(ctx context.Context) error {
	started := time.Now()
	usage := c.store.Usage()
	collected, err := c.collect(ctx, usage.Free <= 2*usage.Reserve)
	c.last, c.took, c.stored = time.Now(), time.Since(started), c.store.Usage().Stored
	c.Logger.Debug("collected", "freed_bytes", collected.FreedBytes, "records", collected.Records, "took", c.took)
	return err
}
