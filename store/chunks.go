package store

import (
	"errors"
	"fmt"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/pack"
	"github.com/movefs/movefs/store/internal/space"
)

// maxUnlogged is how many new chunks may wait for a commit to journal them. A
// killed transfer resumes at most this far back.
const maxUnlogged = 64

// PutChunk stores up to chunk.MaxBytes of data, unless they are here already.
// The chunk is as durable as any later commit. It does not keep data.
func (s *Store) PutChunk(data []byte) (chunk.ID, error) {
	id, _, err := s.PutChunkLike(data, chunk.ID{})
	return id, err
}

// PutChunkLike is PutChunk for data that may be an edit of the chunk named earlier.
// If so it stores only the difference, and whoever gets that from Delta learns the
// name of earlier. unlike reports that data had to be stored whole.
func (s *Store) PutChunkLike(data []byte, earlier chunk.ID) (id chunk.ID, unlike bool, err error) {
	if len(data) > chunk.MaxBytes {
		return chunk.ID{}, false, fmt.Errorf("a chunk of %d bytes is over the limit of %d", len(data), chunk.MaxBytes)
	}
	id = chunk.Sum(data)
	buffer := s.buffers.Get().(*[]byte)
	defer s.buffers.Put(buffer)
	err = s.put(id, func(isNew bool) ([]byte, error) {
		if isNew && earlier != (chunk.ID{}) {
			if packed := s.deltas.packEdit(id, data, earlier); packed != nil {
				return packed, nil
			}
		}
		*buffer, unlike = s.codec.Pack(*buffer, data), true
		return *buffer, nil
	})
	return id, unlike, err
}

// PutPacked is PutChunk for what Packed or Delta returned on another device. It returns
// ErrDamaged unless that unpacks, within bounds, to the chunk named id. For a delta
// whose base cannot be read here it returns a chunk.NeedsBase.
func (s *Store) PutPacked(id chunk.ID, packed []byte) error {
	if pack.IsDelta(packed) {
		return s.put(id, func(isNew bool) ([]byte, error) { return s.deltas.admit(id, packed, isNew) })
	}
	if err := s.codec.Check(id, packed); err != nil {
		return fmt.Errorf("chunk %s: %w", id, err)
	}
	return s.put(id, func(bool) ([]byte, error) { return packed, nil })
}

// put stores what packed returns, unless the chunk is here and sound. Only a chunk that
// is new to the index may become a delta, since any other may be a base of its own base.
func (s *Store) put(id chunk.ID, packed func(isNew bool) ([]byte, error)) error {
	if s.readOnly {
		return errReadOnly
	}
	s.putting.RLock()
	defer s.putting.RUnlock()
	old, err := s.index.claim(id)
	if err != nil {
		return err
	}
	// Good bytes are never thrown away for a copy that has not been checked. A damaged
	// delta is tried too, as its base may have been healed.
	if old.sound() || old.isDelta() {
		if _, _, err := s.load(id); err == nil {
			return s.ledger.err()
		}
	}
	if err := s.Room(); err != nil {
		return err
	}
	form, err := packed(!old.exists())
	if err != nil {
		return err
	}
	at, err := s.append(form)
	if err != nil {
		return err
	}
	if !at.isDelta() {
		s.index.place(id, at)
	} else if _, err := s.index.replace(id, old, at); err != nil { // another put may have come first
		return err
	}
	return s.logPlacements()
}

// logPlacements sees to it that the index's changes reach the journal soon.
func (s *Store) logPlacements() error {
	if len(s.index.unlogged()) >= maxUnlogged {
		return s.ledger.flush(space.Work)
	}
	signal(s.ledger.written)
	return nil
}

func (s *Store) append(packed []byte) (location, error) {
	extent, err := s.packs.Append(packed)
	s.space.Spend(int64(extent.Length))
	return locate(extent, packed), s.space.Refused(err)
}

// Chunk returns a chunk's bytes, checked against its hash, or ErrMissing or
// ErrDamaged. The caller owns them.
func (s *Store) Chunk(id chunk.ID) ([]byte, error) {
	data, _, err := s.load(id)
	return data, err
}

// Packed is Chunk in the form to send: a codec byte and a body, at most
// chunk.MaxBytes+1 bytes in all, and never a delta. It may reuse buffer. A checksum
// that matches stands in for the hash, which the receiver checks.
func (s *Store) Packed(id chunk.ID, buffer []byte) ([]byte, error) {
	if at, err := s.index.find(id); err == nil && at.sound() && at.checksum != 0 {
		if packed, err := s.packs.ReadOften(at.Extent, buffer); err == nil && disk.Checksum(packed) == at.checksum {
			return packed, nil
		}
	}
	data, packed, err := s.load(id)
	if err == nil && packed == nil {
		packed = s.codec.Pack(buffer, data)
	}
	return packed, err
}

// HasChunk reports whether a chunk is stored and not known to be damaged. A
// Collect that is running will then spare it.
func (s *Store) HasChunk(id chunk.ID) bool {
	at, err := s.index.claim(id)
	return err == nil && at.sound()
}

// VerifyChunk reads a chunk from the disk, not from the page cache if it has been
// synced, and checks its hash. It returns ErrMissing or ErrDamaged as Chunk does.
// A Collect that is running will then spare the chunk.
func (s *Store) VerifyChunk(id chunk.ID) error {
	if at, err := s.index.claim(id); err == nil && at.exists() {
		c, _ := s.chainOf(id, at) // load meets any error again
		for _, l := range c {
			s.evict(l.at)
		}
	}
	_, _, err := s.load(id)
	return err
}

// evict makes the next read of a chunk's own bytes come from the disk.
func (s *Store) evict(at location) {
	s.packs.Evict(at.Extent)
	if at.hasSpare() {
		s.packs.Evict(at.spare)
	}
}

// load reads a chunk, and notes in the index whether it is damaged. packed is nil if
// the chunk was made from deltas.
func (s *Store) load(id chunk.ID) (data, packed []byte, err error) {
	for {
		at, err := s.index.find(id)
		if err != nil {
			return nil, nil, err
		}
		if !at.exists() {
			return nil, nil, fmt.Errorf("%w: %s", ErrMissing, id)
		}
		data, packed, err = s.read(id, at)
		if errors.Is(err, errMoved) {
			continue
		}
		damaged := isChunkDamage(err)
		if !damaged && (err != nil || !at.damaged) {
			return data, packed, err
		}
		current, indexErr := s.markDamaged(placement{id, at}, damaged, err)
		if indexErr != nil {
			return nil, nil, indexErr
		}
		if current { // or else it was moved, dropped or healed during the read
			return data, packed, err
		}
	}
}

// markDamaged notes whether a chunk is damaged, and reports whether p is still its place.
func (s *Store) markDamaged(p placement, damaged bool, cause error) (current bool, err error) {
	next := p.at
	next.damaged = damaged
	if current, err = s.index.replace(p.id, p.at, next); current && damaged && !p.at.damaged {
		s.deltas.recent.forget() // they would hide the damage from the next edit
		s.logger.Warn("a stored chunk is damaged", "chunk", p.id, "error", cause)
	}
	return current, err
}

func (s *Store) read(id chunk.ID, at location) (data, packed []byte, err error) {
	switch {
	case at.hasSpare():
		data, packed, err = spareKeeper{s}.read(id, at)
	case at.isDelta():
		data, err = s.rebuildChunk(id, at)
	default:
		data, packed, err = s.readWhole(id, at.Extent)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("chunk %s: %w", id, err)
	}
	return data, packed, nil
}

func (s *Store) readWhole(id chunk.ID, at pack.Extent) (data, packed []byte, err error) {
	if packed, err = s.packs.Read(at, nil); err == nil {
		data, err = s.codec.Unpack(id, packed)
	}
	return data, packed, err
}

// readOwn returns and checks the bytes at a chunk's location. It does not look at a delta's base.
func (s *Store) readOwn(p placement) (packed []byte, err error) {
	if !p.at.isDelta() {
		_, packed, err = s.readWhole(p.id, p.at.Extent)
	} else if packed, err = s.packs.Read(p.at.Extent, nil); err == nil {
		_, err = p.at.parseDelta(packed)
	}
	return packed, err
}
