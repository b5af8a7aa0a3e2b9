package store

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
)

// Verify checks Badger's tables and every chunk, and returns the damaged
// chunks. Damage to the tables is an error, and stops the store from writing.
// progress may be nil.
func (s *Store) Verify(ctx context.Context, progress func(doneBytes, totalBytes int64)) (damaged []chunk.ID, err error) {
	var chunks []placement
	var done, total int64
	advance := func(bytes int64) {
		if done += bytes; progress != nil {
			progress(min(done, total), total)
		}
	}
	listErr := s.index.each(func(id chunk.ID, at location) error {
		chunks = append(chunks, placement{id, at})
		total += int64(at.Length)
		return ctx.Err()
	})
	tables := s.db.Stored()
	total += tables
	if err := cmp.Or(s.db.Scrub(ctx, advance), listErr); err != nil {
		return nil, err
	}
	advance(max(tables-done, 0))
	return s.verifyChunks(ctx, chunks, func(p placement) { advance(int64(p.at.Length)) })
}

// verifyChunks reads chunks, calling before ahead of each, and returns the damaged ones,
// with the bases that are the cause.
func (s *Store) verifyChunks(ctx context.Context, chunks []placement, before func(placement)) (damaged []chunk.ID, err error) {
	// In this order the disk reads each pack from start to end.
	slices.SortFunc(chunks, func(a, b placement) int {
		return cmp.Or(cmp.Compare(a.at.Pack, b.at.Pack), cmp.Compare(a.at.Offset, b.at.Offset))
	})
	listed := map[chunk.ID]bool{}
	list := func(id chunk.ID) {
		if !listed[id] {
			damaged, listed[id] = append(damaged, id), true
		}
	}
	for _, p := range chunks {
		before(p)
		switch _, _, err := s.load(p.id); {
		case ctx.Err() != nil:
			return damaged, ctx.Err()
		case isChunkDamage(err):
			list(p.id)
			if base, blamed := errors.AsType[chunk.NeedsBase](err); blamed {
				list(base.ID)
			}
		case err != nil && !errors.Is(err, ErrMissing): // collected meanwhile
			return damaged, err
		}
	}
	return damaged, nil
}

// VerifyRecords is Verify without the chunks.
func (s *Store) VerifyRecords(ctx context.Context) error { return s.db.Scrub(ctx, nil) }
