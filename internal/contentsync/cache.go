package contentsync

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

const (
	minTrimPause = 500 * time.Millisecond
	maxHeldAsked = 4096
)

// cache keeps the content of an on-demand device that is not pinned within its
// limit, by dropping whole versions, least recently used first.
type cache struct {
	*holdings
	pins   *pins
	recent recency
	wake   signal
	bytes  atomic.Int64 // as last counted, before compression
}

func newCache(h *holdings, p *pins) *cache {
	c := &cache{holdings: h, pins: p, wake: newSignal()}
	saved, _ := h.replica.Setting(recencySetting) // without it, all is equally old
	c.recent.decode(saved)
	return c
}

func (c *cache) used(ref chunk.Ref) {
	if ref.Stored() {
		c.recent.touch(keyOf(ref))
		c.wake.raise()
	}
}

func (c *cache) over() bool { return c.CacheBytes > 0 && c.bytes.Load() > c.CacheBytes }

// run trims when the store has changed size, for at most a twentieth of the
// time. While too much is held it also asks again now and then, as nothing
// announces that a full replica has finished fetching.
func (c *cache) run(ctx context.Context) {
	defer c.save()
	var counted uint64 // the size of the store at the last trim
	for retry := minRetryPause; ; {
		changed, joined, started := c.replica.Changed(), c.network.Joined(), time.Now()
		if stored := c.store.Usage().Stored; stored != counted || c.over() {
			if err := c.trim(ctx, nil); err != nil && ctx.Err() == nil {
				c.Logger.Warn("cannot trim the cache", "error", err)
			}
			counted = stored
		}
		if !rest(ctx, max(19*time.Since(started), minTrimPause)) {
			return
		}
		var again <-chan time.Time
		if c.over() {
			again = time.After(retry)
		} else {
			joined = nil
		}
		retry = min(2*retry, maxRetryPause)
		select {
		case <-ctx.Done():
			return
		case <-again:
			continue
		case <-changed:
		case <-joined:
		case <-c.wake:
		}
		retry = minRetryPause
	}
}

func (c *cache) save() {
	if err := c.replica.SetSetting(recencySetting, c.recent.encode()); err != nil {
		c.Logger.Warn("cannot save which files were used last", "error", err)
	}
}

// trim drops what is over the limit, and the released content whatever the limit.
func (c *cache) trim(ctx context.Context, released map[chunk.Ref]bool) error {
	return c.evict(ctx, released, 0)
}

// shed drops some bytes whatever the limit, for a disk that is full before the cache is.
func (c *cache) shed(ctx context.Context, bytes int64) error { return c.evict(ctx, nil, bytes) }

func (c *cache) evict(ctx context.Context, released map[chunk.Ref]bool, atLeast int64) error {
	defer c.pins.wake.raise() // a file may have been moved under a pin meanwhile
	c.sweeping.Lock()
	defer c.sweeping.Unlock()
	evicted, err := c.choose(ctx, released, atLeast)
	if err != nil || len(evicted) == 0 {
		return err
	}
	vouched, err := c.chunksOf(maps.Keys(evicted))
	if err != nil {
		return err
	}
	_, err = c.sweep(ctx, release{evicted: evicted, chunks: vouched})
	return errors.Join(err, c.recount(ctx))
}

// recount finds out what a sweep left, which includes the content of open files.
func (c *cache) recount(ctx context.Context) error {
	_, err := c.inventory(ctx)
	return err
}

// choose returns the versions to drop. A full replica has vouched for each.
func (c *cache) choose(ctx context.Context, released map[chunk.Ref]bool, excess int64) (map[chunk.Ref]bool, error) {
	versions, err := c.inventory(ctx)
	if err != nil {
		return nil, err
	}
	if c.over() {
		excess = max(excess, c.bytes.Load()-c.CacheBytes*9/10) // so that the next read does not trim again
	}
	open := c.library.InUse()
	versions = slices.DeleteFunc(versions, func(v cachedVersion) bool { return open[v.ref] || (excess == 0 && !released[v.ref]) })
	slices.Reverse(versions)
	evicted := map[chunk.Ref]bool{}
	// A replica reads back what it is asked about. So the first question names no
	// more than must go, and each further one twice as much as the last.
	for budget := excess; len(versions) > 0; budget = min(2*budget, c.bytes.Load()) {
		group := versions[:reaching(versions, budget)]
		refs := make([]chunk.Ref, len(group))
		for i, v := range group {
			refs[i] = v.ref
		}
		vouched := c.vouchedFor(ctx, refs)
		for _, v := range group {
			if vouched[v.ref] && (excess > 0 || released[v.ref]) {
				evicted[v.ref], excess = true, excess-v.bytes
			}
		}
		if versions = versions[len(group):]; excess <= 0 {
			versions, budget = slices.DeleteFunc(versions, func(v cachedVersion) bool { return !released[v.ref] }), 0
		}
	}
	return evicted, nil
}

// reaching returns how many of versions it takes to make up some bytes, as far as
// one question can name them. For no bytes it is as many as it can name.
func reaching(versions []cachedVersion, bytes int64) (n int) {
	for sum := int64(0); n < min(len(versions), maxHeldAsked) && (bytes <= 0 || sum < bytes); n++ {
		sum += versions[n].bytes
	}
	return n
}

// cachedVersion is content that is at least partly here, without a pin.
type cachedVersion struct {
	ref   chunk.Ref
	used  moment
	bytes int64 // that no pinned or more recently used version shares
}

// inventory counts the cache, and returns it most recently used first.
func (c *cache) inventory(ctx context.Context) ([]cachedVersion, error) {
	here := map[chunk.Ref]cachedVersion{}
	err := c.replica.Contents(func(_ folder.NodeID, ref chunk.Ref) error {
		if ref.Stored() && c.store.HasChunk(ref.ID) {
			here[ref] = cachedVersion{ref: ref, used: c.recent.of(keyOf(ref))}
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	measure := c.newMeasure()
	err = c.pins.files(ctx, func(_ folder.NodeID, ref chunk.Ref) error {
		delete(here, ref)
		_, _ = measure(ref) // failing only makes shared chunks count as cached
		return nil
	})
	if err != nil {
		return nil, err
	}
	versions := slices.SortedFunc(maps.Values(here), func(a, b cachedVersion) int { return cmp.Compare(b.used, a.used) })
	var total int64
	for i := range versions {
		if versions[i].bytes, err = measure(versions[i].ref); err != nil && !errors.Is(err, wire.ErrMalformed) {
			return nil, err
		}
		total += versions[i].bytes
	}
	c.bytes.Store(total)
	return versions, nil
}

// newMeasure returns a function that gives the bytes of a Ref that are here,
// without those that an earlier call counted.
func (c *cache) newMeasure() func(chunk.Ref) (int64, error) {
	var bytes int64
	counted := map[key]struct{}{}
	survey := c.survey()
	survey.Present = func(present chunk.Ref) {
		if _, ok := counted[keyOf(present)]; !ok && present.Height == 0 {
			counted[keyOf(present)] = struct{}{}
			bytes += present.Size
		}
	}
	return func(ref chunk.Ref) (int64, error) {
		bytes = 0
		_, err := survey.Lacks(ref)
		return bytes, err
	}
}
