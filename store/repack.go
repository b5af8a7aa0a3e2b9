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

// maxSmallPacks is how many packs under one unit are left unmerged. Each start
// and each collection begins a new pack.
const maxSmallPacks = 8

// occupant is a chunk or its spare in a pack.
type occupant struct {
	id chunk.ID
	pack.Extent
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
	contents := map[pack.Number][]occupant{}
	for _, n := range chosen {
		contents[n] = nil
	}
	err := c.store.index.each(func(id chunk.ID, at location) error {
		for _, e := range [...]pack.Extent{at.Extent, at.spare} {
			if list, found := contents[e.Pack]; found {
				contents[e.Pack] = append(list, occupant{id, e})
			}
		}
		return ctx.Err()
	})
	for i := 0; i < len(chosen) && err == nil; i++ {
		err = c.withRoom(pack.LiveBytes(c.live[chosen[i]]), func() error {
			return c.move(ctx, chosen[i], contents[chosen[i]])
		})
	}
	if disk.IsFull(err) {
		return c.store.ledger.err()
	}
	return err
}

// withRoom runs work that writes n bytes and then frees more. It may use the
// reserve, but not the part that Badger may be using: ballast stands in for that.
func (c *collection) withRoom(n int64, work func() error) error {
	keeper := c.store.space
	full := keeper.Claim(c.store.db.Headroom(0)+n, space.Housekeeping)
	if full == nil {
		return work()
	}
	free, _, err := keeper.Stat()
	if err != nil || !keeper.Yield(n, space.Cleanup) {
		return cmp.Or(err, full)
	}
	return cmp.Or(work(), keeper.Restore(free))
}

// move empties a pack of all but its damaged chunks.
func (c *collection) move(ctx context.Context, n pack.Number, contents []occupant) error {
	s := c.store
	slices.SortFunc(contents, func(a, b occupant) int { return cmp.Compare(a.Offset, b.Offset) })
	var left []pack.Extent
	for _, o := range contents {
		moved, err := c.copy(o)
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
		if !moved {
			left = append(left, o.Extent)
		}
	}
	if err := s.ledger.sync(true); err != nil {
		return err
	}
	c.live[n] = left
	return c.trim(n)
}

func (c *collection) copy(o occupant) (moved bool, err error) {
	s := c.store
	old, err := s.index.find(o.id)
	if err != nil || old.Extent != o.Extent && old.spare != o.Extent { // healed meanwhile
		return false, err
	}
	source := placement{o.id, old}
	if old.spare == o.Extent {
		source.at = location{Extent: old.spare}
	}
	packed, err := s.readOwn(source)
	if errors.Is(err, ErrDamaged) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	copied, err := s.append(packed)
	if err != nil {
		return false, err
	}
	c.freed -= int64(len(packed))
	next := old
	switch {
	case old.spare == o.Extent:
		next.spare = copied.Extent
	case old.isDelta(): // its base may be damaged still
		next.Extent = copied.Extent
	default:
		next = copied
	}
	return s.index.replace(o.id, old, next)
}
