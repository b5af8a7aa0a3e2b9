package store

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/movefs/movefs/internal/chunk"
)

func TestScrubFindsRotAcrossRestarts(t *testing.T) {
	s := openStore(t, quickDir(t))
	bad := put(t, s, noise(0, 5000))
	for n := 1; n < 50; n++ {
		put(t, s, noise(n, 5000))
	}
	s = reopen(t, s)
	path, _ := onlyFile(t, s.dir, "packs/*")
	flipBit(t, path, 100)
	synctest.Test(t, func(t *testing.T) {
		var found []chunk.ID
		for range 3 { // none of these runs is long enough alone
			ctx, cancel := context.WithTimeout(t.Context(), 8*24*time.Hour)
			s.Scrub(ctx, func(damaged []chunk.ID) { found = append(found, damaged...) })
			cancel()
		}
		if found = slices.Compact(found); !slices.Equal(found, []chunk.ID{bad}) || s.HasChunk(bad) {
			t.Fatalf("the scrub found %v, want %v marked", found, bad)
		}
	})
}

func TestScrubFindsABadTable(t *testing.T) {
	j := newSubject(t)
	s := openStore(t, j.dir)
	damageTable(t, j.dir)
	_, err := s.scrubRound(t.Context(), 0)
	wantError(t, err, ErrNeedsRepair)
	wantError(t, s.Room(), ErrNeedsRepair)
}
