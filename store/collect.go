package store

import (
	"cmp"
	"context"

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
}

// Collect drops every chunk that mark does not keep, except those put, or found
// by HasChunk, since the call began. It returns the room given back, and works
// on a full disk. keep must not be called concurrently. If mark fails, nothing
// is dropped. Nor is anything while Salvaged reports a mark: it then gives ErrDamaged.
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
	c := &collection{store: s, kept: idSet{}, live: map[pack.Number][]pack.Extent{}}
	for _, n := range sealed {
		c.live[n] = nil
	}
	return c, cmp.Or(s.ledger.err(), err)
}

func (c *collection) run(ctx context.Context) error {
	for again := true; again; {
		before := c.freed
		complete, err := c.sweep(ctx)
		if err != nil {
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
		again = !complete && c.freed > before
	}
	return c.repack(ctx)
}

// sweep drops dead chunks from the index, as many as the journal has room for,
// and lists the extents that remain.
func (c *collection) sweep(ctx context.Context) (complete bool, err error) {
	s := c.store
	for n := range c.live {
		c.live[n] = nil
	}
	complete = true
	allowed := 0
	err = s.index.each(func(id chunk.ID, at location) error {
		dead := complete && !c.kept.has(id)
		if dead && allowed == 0 {
			if err := s.ledger.flush(space.Cleanup); err != nil {
				return err
			}
			complete, allowed = s.space.Claim(dropBatch*placementBytes, space.Cleanup) == nil, dropBatch
		}
		if dead && complete && s.index.drop(id) {
			allowed--
		} else if live, sealed := c.live[at.Pack]; sealed {
			c.live[at.Pack] = append(live, at.Extent)
		}
		return ctx.Err()
	})
	return complete, err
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
