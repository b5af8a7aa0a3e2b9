package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/pack"
)

// minEditBytes is the size below which a delta and its longer entry in the index save nothing.
const minEditBytes = 128

// Delta returns a chunk as its difference from another, if that is how it is stored,
// and otherwise nil. Only a device that knows of deltas can give it to PutPacked.
func (s *Store) Delta(id chunk.ID) []byte {
	at, err := s.index.find(id)
	if err != nil || !at.isDelta() {
		return nil
	}
	packed, err := s.packs.ReadOften(at.Extent, nil)
	if err == nil {
		_, err = at.parseDelta(packed)
	}
	if err != nil {
		return nil // Packed notes the damage
	}
	return packed
}

// deltaMaker makes and checks the deltas that a store is about to hold.
type deltaMaker struct {
	store  *Store
	recent recentEdits
}

// baseChunk is a chunk that a new delta may depend on.
type baseChunk struct {
	placement
	data []byte // not to be changed
}

// claimBase reads a chunk as its dependants will, and keeps it from a running Collect.
func (m *deltaMaker) claimBase(id chunk.ID) (b baseChunk, err error) {
	s := m.store
	b.id = id
	if b.at, err = s.index.claim(id); err != nil {
		return b, err
	}
	if !b.at.exists() {
		return b, chunk.NeedsBase{ID: id}
	}
	if b.data = m.recent.get(id); b.data != nil && b.at.sound() {
		return b, nil
	}
	if b.at.hasSpare() {
		b.data, err = s.rebuildChunk(id, b.at)
	} else {
		b.data, _, err = s.load(id)
	}
	if _, blamed := errors.AsType[chunk.NeedsBase](err); err != nil && !blamed {
		err = fmt.Errorf("%w: %w", chunk.NeedsBase{ID: id}, err)
	}
	return b, err
}

// packEdit returns the delta to store for data, which may be the next edit of earlier,
// or nil if data is to be stored whole. Whatever fails here is only a reason for that.
func (m *deltaMaker) packEdit(id chunk.ID, data []byte, earlier chunk.ID) []byte {
	s := m.store
	if len(data) < minEditBytes {
		return nil
	}
	at, err := s.index.find(earlier)
	if err != nil || !at.sound() {
		return nil
	}
	serial := at.serial + 1
	if serial.Leaps() {
		c, _ := s.chainOf(earlier, at) // a chain that breaks before its last leap has no link to offer
		if i := slices.IndexFunc(c, func(l link) bool { return l.at.serial.Leaps() }); i >= 0 {
			earlier = c[i].id
		}
	}
	base, err := m.claimBase(earlier)
	if err != nil || !serial.MayFollow(base.at.serial) {
		return nil
	}
	packed := s.codec.PackDelta(data, base.data, base.id, serial)
	if packed == nil || s.raiseFormat(deltaFormat) != nil {
		return nil
	}
	m.recent.add(id, bytes.Clone(data), base.placement)
	return packed
}

// admit checks a delta from another device, and returns what to store for it: the
// delta, or the whole chunk if it cannot be one here.
func (m *deltaMaker) admit(id chunk.ID, packed []byte, isNew bool) ([]byte, error) {
	s := m.store
	u, err := m.unpack(packed)
	if err == nil {
		err = pack.Match(id, u.data)
	}
	if err != nil {
		return nil, fmt.Errorf("chunk %s: %w", id, err)
	}
	if !isNew || !u.fits || s.raiseFormat(deltaFormat) != nil {
		return s.codec.Pack(nil, u.data), nil
	}
	m.recent.add(id, u.data, u.base)
	return packed, nil
}

// unpacked is a delta that has been applied.
type unpacked struct {
	data []byte
	base placement
	fits bool // the delta may follow its base as that is stored here
}

// unpack applies a delta that is not in the index to its base, which it claims.
func (m *deltaMaker) unpack(packed []byte) (unpacked, error) {
	d, err := pack.ParseDelta(packed)
	if err != nil {
		return unpacked{}, err
	}
	base, err := m.claimBase(d.Base)
	if err != nil {
		return unpacked{}, err
	}
	data, err := m.store.codec.Apply(make([]byte, 0, len(base.data)+len(packed)), base.data, d)
	return unpacked{data, base.placement, d.Serial.MayFollow(base.at.serial)}, err
}

// listDeltas returns the chunks that are deltas, each after its base.
func (s *Store) listDeltas(ctx context.Context) (deltas []placement, err error) {
	err = s.index.each(func(id chunk.ID, at location) error {
		if at.isDelta() {
			deltas = append(deltas, placement{id, at})
		}
		return ctx.Err()
	})
	slices.SortFunc(deltas, func(a, b placement) int { return cmp.Compare(a.at.serial, b.at.serial) })
	return deltas, err
}
