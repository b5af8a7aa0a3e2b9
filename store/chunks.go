package store

import (
	"errors"
	"fmt"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/space"
)

// maxUnlogged is how many new chunks may wait for a commit to journal them. A
// killed transfer resumes at most this far back.
const maxUnlogged = 64

// PutChunk stores up to chunk.MaxBytes of data, unless they are here already.
// The chunk is as durable as any later commit. It does not keep data.
func (s *Store) PutChunk(data []byte) (chunk.ID, error) {
	if len(data) > chunk.MaxBytes {
		return chunk.ID{}, fmt.Errorf("a chunk of %d bytes is over the limit of %d", len(data), chunk.MaxBytes)
	}
	id := chunk.Sum(data)
	buffer := s.buffers.Get().(*[]byte)
	defer s.buffers.Put(buffer)
	return id, s.put(id, func() []byte {
		*buffer = s.codec.Pack(*buffer, data)
		return *buffer
	})
}

// PutPacked is PutChunk for what Packed returned on another device. It returns
// ErrDamaged unless that unpacks, within bounds, to the chunk named id.
func (s *Store) PutPacked(id chunk.ID, packed []byte) error {
	if err := s.codec.Check(id, packed); err != nil {
		return fmt.Errorf("chunk %s: %w", id, err)
	}
	return s.put(id, func() []byte { return packed })
}

func (s *Store) put(id chunk.ID, packed func() []byte) error {
	if s.readOnly {
		return errReadOnly
	}
	s.putting.RLock()
	defer s.putting.RUnlock()
	at, err := s.index.claim(id)
	if err != nil {
		return err
	}
	// Good bytes are never thrown away for a copy that has not been checked.
	if at.sound() {
		if _, _, err := s.read(id, at); err == nil {
			return s.ledger.err()
		}
	}
	if err := s.Room(); err != nil {
		return err
	}
	at, err = s.append(packed())
	if err != nil {
		return err
	}
	if s.index.place(id, at) >= maxUnlogged {
		return s.ledger.flush(space.Work)
	}
	signal(s.ledger.written)
	return nil
}

func (s *Store) append(packed []byte) (location, error) {
	extent, err := s.packs.Append(packed)
	s.space.Spend(int64(extent.Length))
	return location{Extent: extent, checksum: disk.Checksum(packed)}, s.space.Refused(err)
}

// Chunk returns a chunk's bytes, checked against its hash, or ErrMissing or
// ErrDamaged. The caller owns them.
func (s *Store) Chunk(id chunk.ID) ([]byte, error) {
	data, _, err := s.load(id)
	return data, err
}

// Packed is Chunk in the form to send: a codec byte and a body, at most
// chunk.MaxBytes+1 bytes in all. It may reuse buffer. A checksum that matches
// stands in for the hash, which the receiver checks.
func (s *Store) Packed(id chunk.ID, buffer []byte) ([]byte, error) {
	if at, err := s.index.find(id); err == nil && at.sound() && at.checksum != 0 {
		if packed, err := s.packs.ReadOften(at.Extent, buffer); err == nil && disk.Checksum(packed) == at.checksum {
			return packed, nil
		}
	}
	_, packed, err := s.load(id)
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
		s.packs.Evict(at.Extent)
	}
	_, _, err := s.load(id)
	return err
}

// load reads a chunk, and notes in the index whether it is damaged.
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
		damaged := errors.Is(err, ErrDamaged)
		if !damaged && (err != nil || !at.damaged) {
			return data, packed, err
		}
		current, indexErr := s.index.replace(id, at, location{at.Extent, damaged, at.checksum})
		if indexErr != nil {
			return nil, nil, indexErr
		}
		if !current {
			continue // moved, dropped or healed during the read
		}
		if damaged && !at.damaged {
			s.logger.Warn("a stored chunk is damaged", "error", err)
		}
		return data, packed, err
	}
}

func (s *Store) read(id chunk.ID, at location) (data, packed []byte, err error) {
	if packed, err = s.packs.Read(at.Extent, nil); err == nil {
		data, err = s.codec.Unpack(id, packed)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("chunk %s: %w", id, err)
	}
	return data, packed, nil
}
