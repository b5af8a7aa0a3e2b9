package contentsync

import (
	"cmp"
	"context"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
)

// When a collection runs by itself.
const (
	collectTick     = time.Second      // how often to look, while changes wait for one
	collectQuiet    = 15 * time.Second // once the folder has been still this long,
	collectOverdue  = 10 * time.Minute // or busy this long,
	collectGrowth   = 2 << 30          // or the store has grown by half and by this much
	collectInterval = time.Hour        // and without changes, for what has expired

	// maxCollectRest keeps one slow collection from putting off the next for long.
	maxCollectRest = 2 * time.Minute
)

// Collected is the result of a collection.
type Collected struct {
	FreedBytes int64
	// Records is how many tombstones and expired versions went.
	Records int
	// HeldBy are the members whose absence keeps more from going.
	HeldBy []folder.DeviceID
}

// Collect gives back all the room that can be had now.
func (s *Syncer) Collect(ctx context.Context) (Collected, error) {
	before := s.store.Usage().Stored
	collected, err := s.collector.collect(ctx)
	collected.FreedBytes = max(collected.FreedBytes, int64(before)-int64(s.store.Usage().Stored))
	return collected, err
}

// sweep drops the chunks that only evicted versions need, or none at all. The
// caller holds sweeping.
func (h *holdings) sweep(ctx context.Context, evicted map[chunk.Ref]bool) (freedBytes int64, err error) {
	return h.store.Collect(ctx, func(keep func(chunk.ID)) error {
		return h.library.Mark(ctx, keep, func(mark func(chunk.Ref) error) error {
			return h.replica.Contents(func(_ folder.NodeID, ref chunk.Ref) error {
				if err := ctx.Err(); err != nil || evicted[ref] {
					return err
				}
				return mark(ref)
			})
		})
	})
}

// collector gives back the room of deleted records and of content that nothing names.
type collector struct {
	*holdings
	cache *cache // or nil

	// These are run's own.
	last   time.Time     // when the last collection ended
	took   time.Duration // and how long it was
	stored uint64        // the size of the store then
}

func newCollector(h *holdings, c *cache) *collector {
	return &collector{holdings: h, cache: c, stored: h.store.Usage().Stored}
}

func (c *collector) collect(ctx context.Context) (Collected, error) {
	// Each step runs even if one before it failed, as may happen on a full disk.
	reclaimed, reclaimErr := c.replica.Reclaim()
	collected := Collected{Records: reclaimed.Records, HeldBy: reclaimed.HeldBy}
	c.sweeping.Lock()
	freed, err := c.sweep(ctx, nil)
	c.sweeping.Unlock()
	if collected.FreedBytes = freed; err == nil && c.cache != nil {
		err = c.cache.trim(ctx, nil)
	}
	return collected, cmp.Or(err, reclaimErr, c.store.Compact(ctx))
}

func (c *collector) run(ctx context.Context) {
	for changed := c.replica.Changed(); ; {
		select {
		case <-ctx.Done():
			return
		case <-changed:
			if !c.awaitTurn(ctx) {
				return
			}
		case <-time.After(collectInterval):
		}
		changed = c.replica.Changed()
		if err := c.collectUnasked(ctx); err != nil && ctx.Err() == nil {
			c.Logger.Warn("cannot give back unused room", "error", err)
		}
	}
}

// awaitTurn waits until a collection is due, and reports whether ctx still runs.
// Collections take about a twentieth of the time, or a fifth if room is short.
func (c *collector) awaitTurn(ctx context.Context) bool {
	firstChange := time.Now()
	lastChange, changed := firstChange, c.replica.Changed()
	for rest(ctx, collectTick) {
		select {
		case <-changed:
			lastChange, changed = time.Now(), c.replica.Changed()
		default:
		}
		ripe := time.Since(lastChange) >= collectQuiet || time.Since(firstChange) >= collectOverdue
		if rested := time.Since(c.last); (ripe && rested >= min(20*c.took, maxCollectRest)) || (rested >= 4*c.took && c.pressed()) {
			return true
		}
	}
	return false
}

func (c *collector) pressed() bool {
	usage := c.store.Usage()
	growth := usage.Stored - min(usage.Stored, c.stored)
	return usage.Free <= usage.Reserve+growth || growth > max(collectGrowth, c.stored/2)
}

func (c *collector) collectUnasked(ctx context.Context) error {
	started := time.Now()
	collected, err := c.collect(ctx)
	c.last, c.took, c.stored = time.Now(), time.Since(started), c.store.Usage().Stored
	c.Logger.Debug("collected", "freed_bytes", collected.FreedBytes, "records", collected.Records, "took", c.took)
	return err
}
