package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/disk"
)

func packBytes(s *Store) int64 { return disk.AllocatedIn(filepath.Join(s.dir, packsDir), "") }

func TestChunksTravelPacked(t *testing.T) {
	from, to := openStore(t, t.TempDir()), openStore(t, t.TempDir())
	for _, data := range [][]byte{{}, {1}, noise(1, chunk.MaxBytes), bytes.Repeat([]byte("text"), chunk.MaxBytes/4)} {
		id := put(t, from, data)
		_, err := to.Chunk(id)
		wantError(t, err, ErrMissing)
		packed, err := from.Packed(id, nil)
		check(t, err)
		wantError(t, to.PutPacked(chunk.ID{1}, packed), ErrDamaged)
		check(t, to.PutPacked(id, packed))
		wantChunk(t, to, data)
	}
	if _, err := from.PutChunk(make([]byte, chunk.MaxBytes+1)); err == nil || to.HasChunk(chunk.ID{1}) {
		t.Fatal("a chunk that is too large, or misnamed, was stored")
	}
}

func TestChunksAreStoredOnce(t *testing.T) {
	s := openStore(t, t.TempDir())
	put(t, s, noise(1, 64<<10))
	before := packBytes(s)
	put(t, s, noise(1, 64<<10))
	s = reopen(t, s)
	put(t, s, noise(1, 64<<10))
	if after := packBytes(s); after != before {
		t.Fatalf("duplicates grew the packs from %d to %d bytes", before, after)
	}
}

func TestCollectFreesWhatItDrops(t *testing.T) {
	for name, size := range map[string]int{"by holes": 64 << 10, "by repacking": 1000} {
		t.Run(name, func(t *testing.T) {
			const total = 4 << 20
			s := openStore(t, t.TempDir())
			var kept []chunk.ID
			for n := range total / size {
				if id := put(t, s, noise(n, size)); n%2 == 0 {
					kept = append(kept, id)
				}
			}
			before := packBytes(s)
			freed, err := s.Collect(t.Context(), keepOnly(kept...))
			check(t, err)
			if actual := before - packBytes(s); actual < total*45/100 || freed < actual-16<<10 || freed > actual+16<<10 {
				t.Fatalf("dropping %d bytes freed %d, and reported %d", total/2, actual, freed)
			}
			s = reopen(t, s)
			for n := range total / size {
				if n%2 == 0 {
					wantChunk(t, s, noise(n, size))
				} else if s.HasChunk(chunk.Sum(noise(n, size))) {
					t.Fatalf("chunk %d was not dropped", n)
				}
			}
		})
	}
}

func TestCollectMergesSmallPacks(t *testing.T) {
	s := openStore(t, t.TempDir())
	var kept []chunk.ID
	for n := range 3 * maxSmallPacks {
		kept = append(kept, put(t, s, noise(n, 100)))
		_, err := s.Collect(t.Context(), keepOnly(kept...))
		check(t, err)
	}
	if packs, _ := s.packs.Seal(); len(packs) > maxSmallPacks {
		t.Fatalf("%d packs are left", len(packs))
	}
	wantChunk(t, s, noise(0, 100))
}

func TestCollectSparesWhatIsClaimedMeanwhile(t *testing.T) {
	s := openStore(t, t.TempDir())
	found, dropped := put(t, s, []byte("found")), put(t, s, []byte("dropped"))
	put(t, s, []byte("put again"))
	_, err := s.Collect(t.Context(), func(func(chunk.ID)) error { return errors.ErrUnsupported })
	wantError(t, err, errors.ErrUnsupported)
	_, err = s.Collect(t.Context(), func(func(chunk.ID)) error {
		put(t, s, []byte("put again"))
		put(t, s, []byte("new"))
		if !s.HasChunk(found) {
			t.Error("a failed mark dropped a chunk")
		}
		return nil
	})
	check(t, err)
	for _, data := range []string{"found", "put again", "new"} {
		wantChunk(t, s, []byte(data))
	}
	_, err = s.Chunk(dropped)
	wantError(t, err, ErrMissing)
}

func TestCollectRacesWithPutsAndReads(t *testing.T) {
	const writers = 3
	s := openStore(t, quickDir(t))
	// A writer names its chunk before the put, as an open file does.
	var named [writers]struct {
		sync.Mutex
		ids [4]chunk.ID
	}
	mark := func(keep func(chunk.ID)) error {
		for w := range named {
			named[w].Lock()
			_ = keepOnly(named[w].ids[:]...)(keep) // cannot fail
			named[w].Unlock()
		}
		return nil
	}
	done := make(chan struct{})
	var group errgroup.Group
	for w := range writers {
		var held [4][]byte
		n := 0
		group.Go(func() error {
			return repeatUntil(done, func() error {
				n++
				data := noise(n*(w+1)%200, 3000) // few, so that dead chunks are put again
				named[w].Lock()
				held[n%4], named[w].ids[n%4] = data, chunk.Sum(data)
				named[w].Unlock()
				if _, err := s.PutChunk(data); err != nil {
					return err
				}
				for _, want := range held {
					if got, err := s.Chunk(chunk.Sum(want)); want != nil && !bytes.Equal(got, want) {
						return fmt.Errorf("a chunk in use was lost: %w", err)
					}
				}
				return nil
			})
		})
	}
	for round := range 40 {
		_, err := s.Collect(context.Background(), mark)
		if check(t, err); round%5 == 0 {
			check(t, s.checkpoints.drain())
		}
	}
	close(done)
	check(t, group.Wait())
}

func TestCompactCompressesASmallDatabase(t *testing.T) {
	s := openStore(t, t.TempDir())
	for n := range 1000 {
		s.Records().Set(stepKey(n), make([]byte, 700))
	}
	check(t, errors.Join(s.Records().Commit(), s.Compact(t.Context())))
	if stored := s.Usage().Stored; stored > 300<<10 {
		t.Fatalf("700 kB of zeros take %d bytes", stored)
	}
}

func TestCompactGivesBackDeletedRecords(t *testing.T) {
	const keys = 6000
	s := openStore(t, t.TempDir())
	for n := range keys {
		commit(t, s, stepKey(n), string(noise(n, 4000)))
	}
	// The snapshot makes the first compaction keep what the second must drop.
	check(t, s.checkpoints.drain())
	snapshot := s.Snapshot()
	for n := 1; n < keys; n++ {
		s.Records().Delete(stepKey(n))
	}
	check(t, s.Records().Commit())
	check(t, s.Compact(t.Context()))
	if value, err := snapshot.Get(stepKey(7)); !bytes.Equal(value, noise(7, 4000)) {
		t.Fatalf("compaction took a record from a snapshot: %v", err)
	}
	snapshot.Close()
	check(t, s.Compact(t.Context()))
	if stored := s.Usage().Stored; stored > 1<<20 {
		t.Fatalf("one record takes %d bytes", stored)
	}
	wantRecord(t, s, stepKey(0), string(noise(0, 4000)))
}
