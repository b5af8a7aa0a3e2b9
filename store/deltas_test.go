package store

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/pack"
)

const editedBytes = 20000

// edited is the nth version of a chunk: the same noise, and then its number.
func edited(n int) []byte   { return fmt.Append(noise(0, editedBytes), n) }
func editID(n int) chunk.ID { return chunk.Sum(edited(n)) }

// putEdits stores the versions up to last, each as an edit of the one before.
func putEdits(t testing.TB, s *Store, last int) (ids []chunk.ID) {
	var id chunk.ID
	for n := 0; n <= last; n++ {
		var err error
		id, _, err = s.PutChunkLike(edited(n), id)
		check(t, err)
		ids = append(ids, id)
	}
	return ids
}

func placeOf(t testing.TB, s *Store, id chunk.ID) location {
	at, err := s.index.find(id)
	check(t, err)
	return at
}

func spoil(t testing.TB, s *Store, e pack.Extent) {
	flipBit(t, filepath.Join(s.dir, packsDir, fmt.Sprintf("%08d.pack", e.Pack)), 8*int(e.Offset+e.Length/2))
}

func wantNeed(t testing.TB, err error, base chunk.ID) {
	t.Helper()
	wantError(t, err, chunk.NeedsBase{ID: base})
}

func collectAllBut(t testing.TB, s *Store, ids ...chunk.ID) {
	t.Helper()
	_, err := s.Collect(t.Context(), keepOnly(ids...))
	check(t, err)
}

func TestEditsCostTheirDifferenceInShortChains(t *testing.T) {
	s := openStore(t, t.TempDir())
	put(t, s, edited(0))
	wantFormat(t, s.dir, firstFormat)
	ids := putEdits(t, s, int(pack.MaxSerial)+5)
	if wantFormat(t, s.dir, deltaFormat); s.FormatRaised() {
		t.Error("deltas count as local files")
	}
	check(t, s.RaiseFormat())
	s = reopen(t, s)
	wantFormat(t, s.dir, lastFormat)
	if got, limit := packBytes(s), int64(2*editedBytes+80*len(ids)); got > limit {
		t.Errorf("the packs have %d bytes, over %d", got, limit)
	}
	for _, n := range []int{0, 1, 31, 32, 33, 500, 1023, 1024, 1028} {
		wantChunk(t, s, edited(n))
	}
}

func TestRecentEditsKeepWhatTheNextEditNeeds(t *testing.T) {
	r := recentEdits{chunks: map[chunk.ID][]byte{}} // with no timer
	add := func(n int, data []byte) {
		r.add(editID(n), data, placement{editID(n - 1), location{serial: pack.Serial(n - 1)}})
	}
	for n := 1; n <= 40; n++ {
		add(n, edited(n))
	}
	if len(r.chunks) != 2 || r.get(editID(32)) == nil || r.get(editID(40)) == nil {
		t.Errorf("%d chunks are kept, which are not just the last leap and the last edit", len(r.chunks))
	}
	add(50, make([]byte, maxRecentEditBytes))
	if r.bytes > maxRecentEditBytes || len(r.chunks) != 1 {
		t.Errorf("%d chunks take %d bytes", len(r.chunks), r.bytes)
	}
}

func TestDeltasTravelOnlyToWhoeverHasTheBase(t *testing.T) {
	from, to := openStore(t, t.TempDir()), openStore(t, t.TempDir())
	ids := putEdits(t, from, 2)
	wantNeed(t, to.PutPacked(ids[2], from.Delta(ids[2])), ids[1])
	whole, err := from.Packed(ids[1], nil)
	if check(t, err); pack.IsDelta(whole) || from.Delta(ids[0]) != nil {
		t.Fatal("a delta came in place of a whole chunk")
	}
	check(t, to.PutPacked(ids[1], whole))
	wantError(t, to.PutPacked(chunk.ID{1}, from.Delta(ids[2])), ErrDamaged)
	wantFormat(t, to.dir, firstFormat)
	check(t, to.PutPacked(ids[2], from.Delta(ids[2])))
	wantFormat(t, to.dir, deltaFormat)
	wantChunk(t, to, edited(2))
}

func TestAMemberCanMakeNeitherACycleNorALongChain(t *testing.T) {
	s := openStore(t, t.TempDir())
	deltaOf := func(n, base int, serial pack.Serial) []byte {
		return s.codec.PackDelta(edited(n), edited(base), editID(base), serial)
	}
	wantNeed(t, s.PutPacked(editID(0), deltaOf(0, 0, 1)), editID(0))
	put(t, s, edited(0))
	for n := 1; n < 100; n++ { // never a leap
		check(t, s.PutPacked(editID(n), deltaOf(n, n-1, pack.Serial(n))))
		if c, err := s.chainOf(editID(n), placeOf(t, s, editID(n))); err != nil || len(c) > 32 {
			t.Fatalf("a chain of %d: %v", len(c), err)
		}
	}
	// The first chunk is offered as a delta from its own dependant, while only a spare keeps that readable.
	check(t, s.KeepSpares(t.Context(), keepOnly(editID(1))))
	spoil(t, s, placeOf(t, s, editID(0)).Extent)
	wantNeed(t, s.PutPacked(editID(0), deltaOf(0, 1, 2)), editID(0))
	check(t, s.PutPacked(editID(0), deltaOf(0, 40, 41)))
	if placeOf(t, s, editID(0)).isDelta() {
		t.Error("a base was healed as a delta")
	}
	wantChunk(t, s, edited(31))
}

func TestDamageIsBlamedOnTheBaseAndHealedThere(t *testing.T) {
	for _, bad := range []int{0, 2} {
		s := openStore(t, t.TempDir())
		ids := putEdits(t, s, 4)
		last := s.Delta(ids[4])
		spoil(t, s, placeOf(t, s, ids[bad]).Extent)
		_, err := s.Chunk(ids[4])
		wantError(t, err, ErrDamaged)
		if wantNeed(t, err, ids[bad]); s.HasChunk(ids[bad]) || s.HasChunk(ids[4]) {
			t.Error("a damaged chunk counts as held")
		}
		if damaged, err := s.Verify(t.Context(), nil); err != nil || len(damaged) != len(ids)-bad {
			t.Errorf("%d chunks are damaged, %v", len(damaged), err)
		}
		if _, unlike, err := s.PutChunkLike(edited(5), ids[4]); err != nil || !unlike {
			t.Errorf("an edit was built on damage, %v", err)
		}
		collectAllBut(t, s, ids[4]) // the damaged base must stay
		wantNeed(t, s.PutPacked(ids[4], last), ids[bad])
		put(t, s, edited(bad))
		if check(t, s.PutPacked(ids[4], last)); !s.HasChunk(ids[4]) || s.Delta(ids[4]) == nil {
			t.Error("healing the base did not heal the delta")
		}
		wantChunk(t, s, edited(4))
	}
}

func TestNoSingleFaultLosesAChunkWithASpare(t *testing.T) {
	for name, part := range map[string]func(root, top location) pack.Extent{
		"base":  func(root, _ location) pack.Extent { return root.Extent },
		"delta": func(_, top location) pack.Extent { return top.Extent },
		"spare": func(_, top location) pack.Extent { return top.spare },
	} {
		t.Run(name, func(t *testing.T) {
			s := openStore(t, t.TempDir())
			ids := putEdits(t, s, 3)
			var small []chunk.ID
			for n := range 200 { // half of which goes, so that the pack is copied
				small = append(small, put(t, s, noise(2*n+1, 1000)))
				put(t, s, noise(2*n+2, 1000))
			}
			check(t, s.KeepSpares(t.Context(), keepOnly(ids[3])))
			collectAllBut(t, s, slices.Concat(ids, small)...)
			s = reopen(t, s)
			spoil(t, s, part(placeOf(t, s, ids[0]), placeOf(t, s, ids[3])))
			wantChunk(t, s, edited(3))
			_, _, err := s.PutChunkLike(edited(4), ids[3])
			check(t, err)
			check(t, s.KeepSpares(t.Context(), keepOnly()))
			if placeOf(t, s, ids[3]).hasSpare() {
				t.Error("the spare stayed")
			}
			collectAllBut(t, s, ids[3], editID(4))
			wantChunk(t, s, edited(3))
			wantChunk(t, s, edited(4))
		})
	}
}

func TestCollectFreesDeltasOfTheirDeadBases(t *testing.T) {
	s := openStore(t, t.TempDir())
	ids := putEdits(t, s, 130)
	kept := []int{5, 9, 40, 70, 100, 130}
	var keptIDs []chunk.ID
	for _, n := range kept {
		keptIDs = append(keptIDs, ids[n])
	}
	collectAllBut(t, s, keptIDs...)
	s = reopen(t, s)
	var count, size int64
	check(t, s.EachChunk(func(_ chunk.ID, bytes int64) error { count, size = count+1, size+bytes; return nil }))
	if count != int64(len(kept)) || size > editedBytes+1000 {
		t.Errorf("%d chunks of %d bytes are left", count, size)
	}
	for _, n := range kept {
		wantChunk(t, s, edited(n))
	}
}

func TestAClaimSparesTheBasesToo(t *testing.T) {
	s := openStore(t, t.TempDir())
	ids := putEdits(t, s, 40)
	_, err := s.Collect(t.Context(), func(func(chunk.ID)) error {
		s.HasChunk(ids[3])
		_, _, err := s.PutChunkLike(edited(99), ids[35])
		return err
	})
	check(t, err)
	wantChunk(t, s, edited(3))
	if wantChunk(t, s, edited(99)); s.HasChunk(ids[4]) || s.HasChunk(ids[36]) {
		t.Error("a delta that nothing needs stayed")
	}
}

func TestCollectRacesWithEdits(t *testing.T) {
	s := openStore(t, quickDir(t))
	var mu sync.Mutex
	var named [3]chunk.ID
	mark := func(keep func(chunk.ID)) error {
		mu.Lock()
		defer mu.Unlock()
		return keepOnly(named[:]...)(keep)
	}
	done, n := make(chan struct{}), 0
	var group errgroup.Group
	group.Go(func() error {
		return repeatUntil(done, func() error {
			n++
			mu.Lock()
			named[n%3] = editID(n % 50) // few, so that dead chunks are put again
			mu.Unlock()
			_, _, err := s.PutChunkLike(edited(n%50), editID((n-1)%50))
			for back := 0; back < min(n, 3) && err == nil; back++ {
				_, err = s.Chunk(editID((n - back) % 50))
			}
			return err
		})
	})
	for range rounds(80) {
		check(t, s.KeepSpares(t.Context(), mark))
		_, err := s.Collect(t.Context(), mark)
		check(t, err)
	}
	close(done)
	check(t, group.Wait())
}

func TestDeltasAreFoundWithoutTheIndex(t *testing.T) {
	s := openStore(t, t.TempDir())
	putEdits(t, s, 40)
	check(t, s.Close())
	table, size := onlyFile(t, s.dir, "db/*.sst")
	check(t, os.WriteFile(table, make([]byte, size), 0o600))
	readOnly, err := Open(s.dir, Options{ReadOnly: true})
	check(t, err)
	data, err := readOnly.Chunk(editID(40))
	if check(t, errors.Join(err, readOnly.Close())); !bytes.Equal(data, edited(40)) {
		t.Error("a read-only store gives other bytes")
	}
	_, err = Salvage(s.dir, Options{})
	check(t, err)
	s = openStore(t, s.dir)
	for n := range 41 {
		wantChunk(t, s, edited(n))
	}
}

func BenchmarkReadAtTheEndOfTheLongestChain(b *testing.B) {
	s := openStore(b, b.TempDir())
	last := putEdits(b, s, int(pack.MaxSerial))[pack.MaxSerial]
	s = reopen(b, s)
	for b.Loop() {
		_, err := s.Chunk(last)
		check(b, err)
	}
}
