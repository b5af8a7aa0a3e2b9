package store

import (
	"errors"
	"fmt"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/pack"
)

// link is a chunk in a chain.
type link struct {
	placement
	delta pack.Delta // unless the chunk is whole
}

// chain is a chunk, its base, the base of that, and so on to a chunk that is whole.
type chain []link

func (c chain) last() link { return c[len(c)-1] }

// errMoved says that a base was moved, dropped or healed while it was being read.
var errMoved = errors.New("a base has moved")

// chainOf reads the deltas that make a chunk. After an error the last link is the one at fault.
func (s *Store) chainOf(id chunk.ID, at location) (c chain, err error) {
	for read := s.packs.Read; ; read = s.packs.ReadOften {
		c = append(c, link{placement: placement{id, at}})
		switch {
		case !at.exists():
			return c, fmt.Errorf("%w: it is not stored", ErrDamaged)
		case !at.isDelta():
			return c, nil
		case len(c) > pack.MaxChain:
			return c, fmt.Errorf("%w: its chain of deltas is too long", ErrDamaged)
		}
		packed, err := read(at.Extent, nil)
		if err == nil {
			c[len(c)-1].delta, err = at.parseDelta(packed)
		}
		if err != nil {
			return c, err
		}
		id = c.last().delta.Base
		if at, err = s.index.find(id); err != nil {
			return c, err
		}
	}
}

// rebuildChunk returns a chunk from its chain, and never from a spare. If a base is at
// fault it marks that, and the error names it in a chunk.NeedsBase. It may give errMoved.
func (s *Store) rebuildChunk(id chunk.ID, at location) ([]byte, error) {
	c, err := s.chainOf(id, at)
	if err != nil {
		return nil, s.blame(c, err)
	}
	root := c.last()
	packed, err := s.packs.Read(root.at.Extent, nil)
	if err != nil {
		return nil, s.blame(c, err)
	}
	data, err := s.applyChain(c, packed)
	if err == nil {
		return data, nil
	}
	// The deltas have passed their checksums, so the whole chunk is the first suspect.
	if rootErr := s.codec.Check(root.id, packed); rootErr != nil {
		return nil, s.blame(c, rootErr)
	}
	return nil, err
}

// applyChain checks only the result, so damage to bytes that an edit has replaced costs nothing.
func (s *Store) applyChain(c chain, packedRoot []byte) ([]byte, error) {
	data, err := s.codec.Expand(nil, packedRoot)
	var buffer []byte
	for i := len(c) - 2; i >= 0 && err == nil; i-- {
		base := data
		data, err = s.codec.Apply(slices.Grow(buffer[:0], len(base)+len(base)/8), base, c[i].delta)
		if i < len(c)-2 { // the first base may point into packedRoot, which must stay as it is
			buffer = base
		}
	}
	if err != nil {
		return nil, err
	}
	return data, pack.Match(c[0].id, data)
}

// blame marks the last link of c as damaged, if it is a base and that is what cause says.
func (s *Store) blame(c chain, cause error) error {
	if len(c) == 1 || !isChunkDamage(cause) {
		return cause
	}
	for i, l := range c[1:] {
		current, err := s.markDamaged(l.placement, l.at.damaged || i == len(c)-2 && l.at.exists(), cause)
		if err != nil {
			return err
		}
		if !current {
			return errMoved
		}
	}
	return fmt.Errorf("%w: %w", chunk.NeedsBase{ID: c.last().id}, cause)
}

// isChunkDamage tells damage to a chunk from damage to the index.
func isChunkDamage(err error) bool {
	return errors.Is(err, ErrDamaged) && !errors.Is(err, ErrNeedsRepair)
}
