package store

import (
	"cmp"
	"context"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/pack"
	"github.com/movefs/movefs/store/internal/space"
)

// dropBatch is how many dropped chunks share a journal entry.
const dropBatch = 1024

// collection is one run of Collect.
type collection struct {
	store *Store
	kept  idSet
	// live has a key for each pack that was sealed when the run began.
	live  map[pack.Number][]pack.Extent
	freed int64
	// heirs are the deltas that were made whole, by the dead whole chunk that each replaces.
	heirs map[chunk.ID]chunk.ID

	allowed int  // how many more drops the journal has room for
	starved bool // it had no room for one, in this sweep
}

// Collect drops every chunk that mark does not keep, except those put, or found
// by HasChunk, since the call began. It returns the room given back, and works
// on a full disk. keep must not be called concurrently. If mark fails, nothing
// is dropped. Nor is anything while Salvaged reports a mark: it then gives ErrDamaged.
// A delta that stays is first written anew without a base that goes. If there is no
// room for that, the base stays too.
func (s *Store) Collect(ctx context.Context, mark func(keep func(chunk.ID)) error) (freedBytes int64, err error) {
	s.collecting.Lock()
	defer s.collecting.Unlock()
	if s.readOnly {
		return 0, errReadOnly
	}
	if _, marked := s.Salvaged(); marked {
		return 0, errUnmended
	}
	defer s.index.trackClaims(nil)
	c, err := s.beginCollection()
	if err != nil {
		return 0, err
	}
	if err := mark(c.kept.add); err != nil {
		return 0, err
	}
	// What a bad block held may name chunks, whether or not mark came to read it.
	if err := s.db.Verify(ctx, nil); err != nil {
		return 0, err
	}
	// Power loss must not bring back a record that mark saw was gone.
	if err := s.Sync(); err != nil {
		return 0, err
	}
	err = c.run(ctx)
	return max(c.freed, 0), err
}

func (s *Store) beginCollection() (*collection, error) {
	s.putting.Lock()
	defer s.putting.Unlock()
	s.index.trackClaims(idSet{})
	sealed, err := s.packs.Seal()
	c := &collection{store: s, kept: idSet{}, heirs: map[chunk.ID]chunk.ID{}, live: map[pack.Number][]pack.Extent{}}
	for _, n := range sealed {
		c.live[n] = nil
	}
	return c, cmp.Or(s.ledger.err(), err)
}

// run repeats its work for as long as that was short of room, and has made some.
func (c *collection) run(ctx context.Context) error {
	for {
		before := c.freed
		rebased, err := c.rebase(ctx)
		if err == nil {
			err = c.sweepAndTrim(ctx)
		}
		if err == nil && (!c.starved || c.freed <= before) {
			err = c.repack(ctx)
		}
		if err != nil || rebased && !c.starved || c.freed <= before {
			return err
		}
	}
}

func (c *collection) sweepAndTrim(ctx context.Context) error {
	if err := c.sweep(ctx); err != nil {
		return err
	}
	// Bytes go only once no crash can leave the index pointing at them.
	if err := c.store.ledger.sync(true); err != nil {
		return err
	}
	for n := range c.live {
		if err := cmp.Or(ctx.Err(), c.trim(n)); err != nil {
			return err
		}
	}
	return nil
}

// sweep drops dead chunks from the index, as many as the journal has room for,
// and lists the extents that remain.
func (c *collection) sweep(ctx context.Context) error {
	for n := range c.live {
		c.live[n] = nil
	}
	c.allowed, c.starved = 0, false
	bases, err := c.sweepDeltas(ctx)
	if err != nil {
		return err
	}
	return c.store.index.each(func(id chunk.ID, at location) error {
		if !at.isDelta() && !c.kept.has(id) && !bases.has(id) {
			if dropped, err := c.drop(id); dropped || err != nil {
				return cmp.Or(err, ctx.Err())
			}
		}
		c.noteLive(at.Extent)
		c.noteLive(at.spare)
		return ctx.Err()
	})
}

// sweepDeltas drops the dead deltas, and returns the bases that the others need. Each
// goes before its base, so neither a crash nor a claim finds one that has lost it.
// It does not go by the format, since that file may have been deleted.
func (c *collection) sweepDeltas(ctx context.Context) (needed idSet, err error) {
	deltas, err := c.store.listDeltas(ctx)
	if err != nil {
		return nil, err
	}
	bases := map[shortID][]shortID{}
	for _, p := range deltas {
		bases[shorten(p.id)] = append(bases[shorten(p.id)], p.at.base)
	}
	needed = idSet{}
	var need func(shortID)
	need = func(id shortID) {
		if !needed.hasShort(id) {
			needed[id] = struct{}{}
			for _, base := range bases[id] {
				need(base)
			}
		}
	}
	for _, p := range deltas {
		if c.kept.has(p.id) {
			need(shorten(p.id))
		}
	}
	for _, p := range slices.Backward(deltas) {
		if needed.has(p.id) {
			continue
		}
		if dropped, err := c.drop(p.id); err != nil {
			return nil, err
		} else if !dropped {
			need(shorten(p.id))
		}
	}
	return needed, ctx.Err()
}

// drop forgets a chunk, unless it has been claimed or the journal has no room.
func (c *collection) drop(id chunk.ID) (dropped bool, err error) {
	s := c.store
	if c.allowed == 0 && !c.starved {
		if err := s.ledger.flush(space.Cleanup); err != nil {
			return false, err
		}
		c.allowed, c.starved = dropBatch, s.space.Claim(dropBatch*placementBytes, space.Cleanup) != nil
	}
	if c.starved || !s.index.drop(id) {
		return false, nil
	}
	c.allowed--
	return true, nil
}

func (c *collection) noteLive(e pack.Extent) {
	if live, sealed := c.live[e.Pack]; sealed {
		c.live[e.Pack] = append(live, e)
	}
}

func (c *collection) trim(n pack.Number) error {
	packs := c.store.packs
	before := packs.Allocated(n)
	err := packs.Trim(n, c.live[n])
	c.freed += before - packs.Allocated(n)
	if len(c.live[n]) == 0 {
		delete(c.live, n)
	}
	return err
}
