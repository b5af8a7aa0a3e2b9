package store

import (
	"bytes"
	"context"
	"fmt"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
)

// Runs of ascending lookups are answered from pages, which must never outlive
// what they copy.
func TestAscendingLookupsFollowEveryChange(t *testing.T) {
	const keys = 2000
	random, s := seeded(t), openStore(t, t.TempDir())
	key := func(n int) string { return fmt.Sprintf("%c%05d", 'a'+n%2, n) }
	want := make([]string, keys)
	walk := func(r reader, want []string, from, steps, stride int) {
		t.Helper()
		for n := from; n < min(keys, from+steps*stride); n += stride {
			value, err := r.Get(key(n))
			if check(t, err); string(value) != want[n] {
				t.Fatalf("%s is %q, not %q", key(n), value, want[n])
			}
		}
	}
	for round := range 20 {
		snapshot, before := s.Snapshot(), append([]string(nil), want...)
		from := random.IntN(keys)
		walk(s.Records(), want, from, 100, 1) // leaves pages that the changes below outdate
		for n := range keys {
			switch random.IntN(4) {
			case 0:
				want[n] = ""
				s.Records().Delete(key(n))
			case 1:
				want[n] = fmt.Sprint(round, n)
				s.Records().Set(key(n), []byte(want[n]))
			}
		}
		if check(t, s.Records().Commit()); round%3 > 0 {
			check(t, s.checkpoints.drain())
		}
		walk(s.Records(), want, from+90, 300, 1)
		for _, stride := range []int{1, 3, 41} {
			walk(s.Records(), want, random.IntN(keys), 700, stride)
			walk(snapshot, before, random.IntN(keys), 700, stride)
		}
		snapshot.Close()
	}
}

func TestServingManyChunksFollowsTheIndex(t *testing.T) {
	s := openStore(t, t.TempDir())
	var ids []chunk.ID
	for n := range 4 * missesPerPage {
		id := chunk.Sum(noise(n, 300))
		if s.HasChunk(id) {
			t.Fatalf("chunk %d is there before it was put", n)
		}
		ids = append(ids, put(t, s, noise(n, 300)))
		if n == 0 { // from here on Badger is asked, and its answers are remembered
			check(t, s.checkpoints.drain())
		}
	}
	serve := func(kept int) {
		t.Helper()
		check(t, s.checkpoints.drain())
		for n, id := range ids {
			packed, err := s.Packed(id, nil)
			if n >= kept {
				wantError(t, err, ErrMissing)
			} else if check(t, err); !bytes.Equal(packed[1:], noise(n, 300)) || !s.HasChunk(id) {
				t.Fatalf("chunk %d is wrong or missing", n)
			}
		}
	}
	serve(len(ids))
	_, err := s.Collect(context.Background(), keepOnly(ids[:len(ids)/2]...))
	check(t, err)
	serve(len(ids) / 2)
}
