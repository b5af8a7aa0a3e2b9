package contentsync

import (
	"context"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
)

// Rescue puts in _conflicts the stored content that no version and no open file
// needs, and returns how many files that made. It is for a store that has lost
// records, where such content may be all that is left of a file.
func (s *Syncer) Rescue(ctx context.Context) (files int, err error) {
	s.sweeping.Lock()
	defer s.sweeping.Unlock()
	// The chunks are listed first, so that none is newer than the records.
	var stored []chunk.ID
	if err := s.store.EachChunk(func(id chunk.ID, _ int64) error { stored = append(stored, id); return ctx.Err() }); err != nil {
		return 0, err
	}
	needed := map[chunk.ID]bool{}
	err = s.library.Mark(ctx, func(id chunk.ID) { needed[id] = true }, func(mark func(chunk.Ref) error) error {
		if err := s.replica.Contents(func(_ folder.NodeID, ref chunk.Ref) error { return mark(ref) }); err != nil {
			return err
		}
		return s.replica.Timeline().Versions(func(v folder.Shown) error {
			if a, err := s.replica.Stat(v.File); err == nil && a.Version.Compare(v.Version) > 0 {
				_ = mark(v.Content) // what lies under a list that cannot be read is rescued
			}
			return nil
		})
	})
	if err != nil {
		return 0, err
	}
	contents, err := s.library.Unnamed(ctx, slices.DeleteFunc(stored, func(id chunk.ID) bool { return needed[id] }))
	if err != nil {
		return 0, err
	}
	// What an on-demand device wrote itself is whole, and the rest is only a cache.
	contents = slices.DeleteFunc(contents, func(ref chunk.Ref) bool { return needed[ref.ID] || s.OnDemand && !s.whole(ref) })
	if s.store.FormatRaised() { // nothing tells which of it was in local files
		return len(contents), s.replica.Mending().RescueLocal(contents)
	}
	return len(contents), s.replica.Mending().Rescue(contents)
}
