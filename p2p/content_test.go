package p2p

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p/internal/transfer"
)

// stock stores count chunks of random bytes on each device; equal seeds give equal chunks.
func stock(seed byte, count, size int, devices ...*device) (ids []chunk.ID) {
	random, data := rand.NewChaCha8([32]byte{seed}), make([]byte, size)
	for range count {
		must(random.Read(data))
		for _, d := range devices {
			must(d.store.PutChunk(data))
		}
		ids = append(ids, chunk.Sum(data))
	}
	return ids
}

func (d *device) expectChunks(ids []chunk.ID) {
	d.t.Helper()
	for _, id := range ids {
		if _, err := d.store.Chunk(id); err != nil {
			d.t.Fatal(err)
		}
	}
}

func TestFetchDrawsOnSeveralMembersAndCountsBytes(t *testing.T) {
	g := group(t, "a", "b", "c")
	a, b, c := g[0], g[1], g[2]
	ids := slices.Concat(stock(1, 300, 4096, a, b), stock(2, 10, chunk.MaxBytes, a), stock(3, 10, 100, b))
	before := c.Status().BytesReceived
	check(t, c.Fetch(patient(t), ids, false))
	c.expectChunks(ids)
	if got, content := c.Status().BytesReceived-before, int64(300*4096+10*chunk.MaxBytes); got < content || got > 2*content {
		t.Errorf("counted %d bytes for %d of content", got, content)
	}
	served := a.faults.served.Load() + b.faults.served.Load()
	check(t, c.Fetch(patient(t), ids, false))
	if a.faults.served.Load()+b.faults.served.Load() != served {
		t.Error("chunks that were here were fetched again")
	}
}

func TestFetchStoresWhatItCanAndLearnsOfTheRest(t *testing.T) {
	g := group(t, "a", "b", "c")
	a, b, c := g[0], g[1], g[2]
	there, away := stock(1, 5, 100, b), stock(2, 5, 100, a)
	a.Pause()
	if err := c.Fetch(patient(t), slices.Concat(away, there), true); !errors.Is(err, transfer.ErrUnavailable) {
		t.Fatal(err)
	}
	c.expectChunks(there)

	// b gets content from c, and has to say so: it has told c that it lacks some.
	joined := c.Joined()
	stock(2, 5, 100, b)
	check(t, b.Fetch(patient(t), stock(3, 1, 100, c), false))
	select {
	case <-joined:
	case <-patient(t).Done():
		t.Fatal("c was not told of new content")
	}
	check(t, c.Fetch(patient(t), away, false))
}

func TestADamagedChunkIsTakenFromAnotherMember(t *testing.T) {
	g := group(t, "a", "b", "c")
	a, b, c := g[0], g[1], g[2]
	a.faults.corrupt.Store(true)
	only := stock(1, 1, 100, a)
	if err := c.Fetch(patient(t), only, true); !errors.Is(err, transfer.ErrUnavailable) || c.store.HasChunk(only[0]) {
		t.Fatalf("a damaged chunk gave %v", err)
	}
	c.table.With(a.roster.Self()).MarkUseful()
	both := stock(2, 50, 100, a, b)
	check(t, c.Fetch(patient(t), both, false))
	c.expectChunks(both)
}

func TestAStuckMemberDoesNotBlockFetching(t *testing.T) {
	g := group(t, "a", "b", "c")
	a, b, c := g[0], g[1], g[2]
	stall := a.stall(chunk.ID{})
	c.table.With(a.roster.Self()).MarkUseful()
	ids := stock(1, 100, 100, a, b)
	check(t, c.Fetch(patient(t), ids, false))
	c.expectChunks(ids)
	if !c.sees(a).Connected || stall.entered.Load() == 0 {
		t.Error("a was not asked, or not merely stuck")
	}
}

func TestAnUrgentFetchPassesBulk(t *testing.T) {
	g := group(t, "a", "b")
	a, b := g[0], g[1]
	bulk, urgent := stock(1, 200, 100, a), stock(2, 1, 100, a)
	stall := a.stall(urgent[0])
	ctx, cancel := context.WithCancel(t.Context())
	fetched := make(chan error)
	go func() { fetched <- b.Fetch(ctx, bulk, false) }()
	eventually(t, "every bulk lane to be taken", func() bool { return stall.entered.Load() >= 4 })
	check(t, b.Fetch(patient(t), urgent, true))
	cancel()
	if err := <-fetched; !errors.Is(err, context.Canceled) {
		t.Errorf("the bulk fetch ended with %v", err)
	}
}

func TestAFetchOutlastsALostConnection(t *testing.T) {
	g := group(t, "a", "b")
	a, b := g[0], g[1]
	ids, stall, fetched := stock(1, 10, 100, a), a.stall(chunk.ID{}), make(chan error)
	go func() { fetched <- b.Fetch(patient(t), ids, true) }()
	eventually(t, "a to be asked", func() bool { return stall.entered.Load() > 0 })
	for _, s := range b.table.All() {
		s.End()
	}
	eventually(t, "a new session", func() bool { return len(b.table.All()) > 0 })
	stall.release()
	check(t, <-fetched)
}

func TestHoldersAreFullReplicas(t *testing.T) {
	g := group(t, "a", "b")
	a, b := g[0], g[1]
	cache := a.admit("cache", func(d *device) { d.config.OnDemand = true })
	converge(cache, b)
	refs := []chunk.Ref{{ID: stock(1, 1, 9, a, cache)[0], Size: 9}, {ID: stock(2, 1, 9, cache)[0], Size: 9}}
	if got := b.Holders(patient(t), refs); !slices.Equal(got[0], []folder.DeviceID{a.id()}) || len(got[1]) > 0 {
		t.Errorf("holders are %v", got)
	}
}

func BenchmarkFetch(b *testing.B) {
	const count, size = 2048, 64 << 10
	from := founder(b, "a")
	to := from.admit("b")
	b.SetBytes(count * size)
	for seed := byte(0); b.Loop(); seed++ {
		b.StopTimer()
		ids := stock(seed, count, size, from)
		b.StartTimer()
		check(b, to.Fetch(b.Context(), ids, false))
	}
}
