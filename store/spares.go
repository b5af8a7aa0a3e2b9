package store

import (
	"cmp"
	"context"
	"errors"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/pack"
)

// KeepSpares gives each delta that mark names a spare: a whole copy, with which it
// outlives damage to its bases. It takes the spares of all other deltas away, and the
// next Collect frees their room. It makes none on a disk that is nearly full, and calls
// mark only if there are deltas.
func (s *Store) KeepSpares(ctx context.Context, mark func(keep func(chunk.ID)) error) error {
	s.collecting.Lock()
	defer s.collecting.Unlock()
	if s.readOnly {
		return errReadOnly
	}
	if !s.format.includes(deltaFormat) {
		return nil
	}
	deltas, err := s.listDeltas(ctx)
	if err != nil || len(deltas) == 0 {
		return err
	}
	wanted := idSet{}
	err = mark(wanted.add)
	for i := 0; i < len(deltas) && err == nil; i++ {
		switch p := deltas[i]; {
		case wanted.has(p.id) && !p.at.hasSpare():
			err = spareKeeper{s}.add(p)
		case !wanted.has(p.id) && p.at.hasSpare():
			err = spareKeeper{s}.drop(p)
		}
		if isChunkDamage(err) || errors.Is(err, errMoved) { // left as it is, for the next call
			err = nil
		}
		err = cmp.Or(err, ctx.Err())
	}
	if disk.IsFull(err) {
		return s.ledger.err()
	}
	return err
}

// spareKeeper makes, reads and drops the spares of a store.
type spareKeeper struct{ store *Store }

func (k spareKeeper) add(p placement) error {
	s := k.store
	if s.space.Check(2*s.reserve()) != nil {
		return s.ledger.err()
	}
	data, _, err := s.load(p.id)
	if err != nil {
		return err
	}
	whole, err := s.append(s.codec.Pack(nil, data))
	if err != nil {
		return err
	}
	next := p.at
	next.spare = whole.Extent
	return s.relocate(p, next)
}

// drop lets the spare go if the chain is sound, and otherwise the delta.
func (k spareKeeper) drop(p placement) error {
	s := k.store
	next := p.at
	next.spare = pack.Extent{}
	_, err := s.rebuildChunk(p.id, p.at)
	if isChunkDamage(err) {
		var packed []byte
		_, packed, err = s.readWhole(p.id, p.at.spare)
		next = location{Extent: p.at.spare, checksum: disk.Checksum(packed)}
	}
	if err != nil {
		return err
	}
	return s.relocate(p, next)
}

// read reads a delta's spare, or else its chain. A spare that proves the worse of
// the two is forgotten, so that KeepSpares makes another.
func (k spareKeeper) read(id chunk.ID, at location) (data, packed []byte, err error) {
	s := k.store
	if data, packed, err = s.readWhole(id, at.spare); !isChunkDamage(err) {
		return data, packed, err
	}
	if data, err = s.rebuildChunk(id, at); err != nil {
		return nil, nil, err
	}
	next := at
	next.spare = pack.Extent{}
	_, err = s.index.replace(id, at, next)
	return data, nil, err
}
