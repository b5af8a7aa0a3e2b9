package store

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/pack"
	"github.com/movefs/movefs/store/internal/space"
)

// rebase writes anew the deltas that stay and whose base does not, so that what has been
// deleted for good does not live on as a base. It reports whether there was room for all.
// As that frees room, it may use the part of the reserve that Badger does not need.
func (c *collection) rebase(ctx context.Context) (complete bool, err error) {
	s := c.store
	if !s.format.includes(deltaFormat) {
		return true, nil
	}
	deltas, err := s.listDeltas(ctx)
	for i := 0; i < len(deltas) && err == nil; i++ {
		if p := deltas[i]; c.kept.has(p.id) && !c.kept.hasShort(p.at.base) {
			if err = cmp.Or(ctx.Err(), s.space.Claim(s.db.Headroom(0)+pack.MaxPackedBytes, space.Housekeeping)); err == nil {
				err = c.rebaseOne(p)
			}
		}
	}
	if disk.IsFull(err) {
		return false, s.ledger.err()
	}
	return true, err
}

// rebaseOne makes p a delta from the nearest of its ancestors that stays. If none does,
// the first such descendant of a whole chunk becomes whole in its place, and is then the
// base of the others.
func (c *collection) rebaseOne(p placement) error {
	s := c.store
	data, _, err := s.load(p.id)
	if isChunkDamage(err) || errors.Is(err, ErrMissing) {
		return nil // its bases stay, in case the fault passes
	} else if err != nil {
		return err
	}
	links, _ := s.chainOf(p.id, p.at) // if only its spare is sound, it may become whole
	root := links.last().id
	baseID := c.heirs[root]
	if i := slices.IndexFunc(links[1:], func(l link) bool { return c.kept.has(l.id) }); i >= 0 {
		baseID = links[1+i].id
	}
	var packed []byte
	if base, err := s.deltas.claimBase(baseID); err == nil && p.at.serial.MayFollow(base.at.serial) {
		packed = s.codec.PackDelta(data, base.data, base.id, p.at.serial)
	}
	if packed == nil {
		packed, c.heirs[root] = s.codec.Pack(nil, data), p.id
	}
	next, err := s.append(packed)
	if err != nil {
		return err
	}
	c.freed -= int64(len(packed))
	if next.isDelta() {
		next.spare = p.at.spare
	}
	return s.relocate(p, next)
}

// relocate gives a chunk another location, unless its own has changed meanwhile.
func (s *Store) relocate(p placement, next location) error {
	if _, err := s.index.replace(p.id, p.at, next); err != nil {
		return err
	}
	return s.logPlacements()
}
