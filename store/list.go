package store

import "github.com/movefs/movefs/internal/chunk"

// EachChunk visits every stored chunk, in no order, with the room that it takes.
// It may be called from the mark function of Collect.
func (s *Store) EachChunk(visit func(id chunk.ID, bytes int64) error) error {
	return s.index.each(func(id chunk.ID, at location) error { return visit(id, int64(at.Length+at.spare.Length)) })
}
