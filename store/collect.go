package store

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/pack"
	"github.com/movefs/movefs/store/internal/space"
)

const (
	// dropBatch is how many dropped chunks share a journal entry.
	dropBatch = 1024
	// maxSmallPacks is how many packs under one unit are left unmerged. Each
	// start and each collection begins a new pack.
	maxSmallPacks = 8
)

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
// is dropped.
func (s *Store) Collect(ctx context.Context, mark func(keep func(chunk.ID)) error) (freedBytes int64, err error) {
	s.collecting.Lock()
	defer s.collecting.Unlock()
	defer s.index.trackClaims(nil)
	c, err := s.beginCollection()
	if err != nil {
		return 0, err
	}
	if err := mark(c.kept.add); err != nil {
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

// wasteful returns the packs that holes have left a fifth or more unused, and
// the small ones if they are many; those cheapest to copy first.
func (c *collection) wasteful() []pack.Number {
	const minWaste = 32 << 10
	var chosen, small []pack.Number
	used := map[pack.Number]int64{}
	for n, live := range c.live {
		used[n] = pack.LiveBytes(live)
		if c.store.packs.Allocated(n)-used[n] > max(used[n]/4, minWaste) {
			chosen = append(chosen, n)
		} else if used[n] < c.store.unit {
			small = append(small, n)
		}
	}
	if len(small) > maxSmallPacks {
		chosen = append(chosen, small...)
	}
	slices.SortFunc(chosen, func(a, b pack.Number) int { return cmp.Or(cmp.Compare(used[a], used[b]), cmp.Compare(a, b)) })
	return chosen
}

// repack copies what is live in wasteful packs to new ones, while there is room.
func (c *collection) repack(ctx context.Context) error {
	chosen := c.wasteful()
	if len(chosen) == 0 {
		return nil
	}
	contents := map[pack.Number][]placement{}
	for _, n := range chosen {
		contents[n] = nil
	}
	err := c.store.index.each(func(id chunk.ID, at location) error {
		if list, found := contents[at.Pack]; found {
			contents[at.Pack] = append(list, placement{id, at})
		}
		return ctx.Err()
	})
	for i := 0; i < len(chosen) && err == nil; i++ {
		err = c.move(ctx, chosen[i], contents[chosen[i]])
	}
	if disk.IsFull(err) {
		return c.store.ledger.err()
	}
	return err
}

// move empties a pack of all but its damaged chunks.
func (c *collection) move(ctx context.Context, n pack.Number, contents []placement) error {
	s := c.store
	slices.SortFunc(contents, func(a, b placement) int { return cmp.Compare(a.at.Offset, b.at.Offset) })
	var left []pack.Extent
	for _, p := range contents {
		moved, err := c.copy(p)
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
		if !moved {
			left = append(left, p.at.Extent)
		}
	}
	if err := s.ledger.sync(true); err != nil {
		return err
	}
	c.live[n] = left
	return c.trim(n)
}

func (c *collection) copy(p placement) (moved bool, err error) {
	s := c.store
	_, packed, err := s.read(p.id, p.at)
	if errors.Is(err, ErrDamaged) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	// This may use the reserve, but not what Badger might be using.
	if err := s.space.Claim(s.db.Headroom(0)+int64(len(packed)), space.Work); err != nil {
		return false, err
	}
	extent, err := s.packs.Append(packed)
	if err != nil {
		return false, err
	}
	c.freed -= int64(len(packed))
	return s.index.replace(p.id, p.at, location{Extent: extent})
}
