package contentsync

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
)

func TestSmallFilesShareRequests(t *testing.T) {
	a, b := pair(t, Options{})
	for i := range 1500 {
		a.write(fmt.Sprint(i), 100+i/1490*300*kib)
	}
	b.sync()
	if requests, left := b.link.requests.Load(), b.Progress(); requests > 6 || left.Files != 0 || left.Bytes != 0 {
		t.Errorf("after %d requests, %+v is left", requests, left)
	}
	b.link.down.Store(true)
	b.expectNoise("7", 100)
	b.expectNoise("1499", 100+300*kib)
}

func TestABrokenTransferResumes(t *testing.T) {
	const size = 20 * mib
	a, b := pair(t, Options{})
	a.write("big", size)
	b.link.intercept(func(_ context.Context, ids []chunk.ID) error {
		if len(ids) < 100 && len(ids) > 20 { // the last, shorter request
			return errors.New("the link broke")
		}
		return nil
	})
	b.catchUp()
	if err := b.Wait(t.Context()); !errors.Is(err, ErrUnavailable) || b.Progress().Unavailable != 1 {
		t.Fatalf("Wait gives %v, with %+v", err, b.Progress())
	}
	b.link.before.Store(nil)
	b.link.reconnect()
	movetest.Eventually(t, "the rest to be fetched unasked", func() bool { return b.Progress().Files == 0 })
	if fetched := b.link.bytes.Load(); fetched > size+100*kib {
		t.Errorf("fetched %d bytes for a file of %d", fetched, size)
	}
	b.expectNoise("big", size)
}

func TestAGatheringGivesWayAndResumes(t *testing.T) {
	a, b := pair(t, Options{OnDemand: true})
	refs := []chunk.Ref{a.write("big", 5*mib)}
	b.catchUp()
	turns := 0
	for result := errUnfinished; result != nil; turns++ {
		g := gathering{holdings: b.holdings, budget: mib}
		results, err := g.gather(t.Context(), refs)
		if result = results[0]; err != nil || (result != nil && !errors.Is(result, errUnfinished)) {
			t.Fatal(err, result)
		}
	}
	if fetched := b.link.bytes.Load(); turns < 5 || fetched > 5*mib+100*kib {
		t.Errorf("fetched %d bytes in %d turns", fetched, turns)
	}
}

func TestALargeFileHoldsUpNoSmallOne(t *testing.T) {
	a, b := pair(t, Options{})
	big := a.write("big", largeFileBytes)
	var stuck atomic.Bool
	b.link.intercept(func(ctx context.Context, ids []chunk.ID) error {
		if slices.Contains(ids, big.ID) {
			stuck.Store(true)
			<-ctx.Done()
		}
		return ctx.Err()
	})
	b.catchUp()
	movetest.Eventually(t, "the large file's request", stuck.Load)
	a.write("small", 300*kib)
	b.catchUp()
	b.awaitWhole("small")
}

func TestASpacedLaneFetchesAtOnceAtFirstAndForWhoeverWaits(t *testing.T) {
	a, b := pair(t, Options{})
	b.Close() // its own lanes
	l := newLane(b.holdings, b.replica, time.Hour, func(chunk.Ref) bool { return true })
	a.write("first", 300*kib)
	b.catchUp()
	go l.run(t.Context())
	t.Cleanup(func() { <-l.stopped })
	b.awaitWhole("first")

	a.write("second", 300*kib)
	b.catchUp()
	l.wake.raise()
	movetest.Eventually(t, "the lane to wake", func() bool { return len(l.wake) == 0 })
	if files, _ := b.replica.Backlog(); files != 1 {
		t.Errorf("%d files are wanted before the next pass is due, not 1", files)
	}
	check(t, (<-l.tryAfresh()).err)
	b.expectNoise("second", 300*kib)
}

func TestLostContentHoldsUpNothingAndGoesWhenReplaced(t *testing.T) {
	a, b := pair(t, Options{})
	lost := a.create("lost", folder.Regular)
	_, err := a.replica.Write(lost.ID, folder.Edit{Base: lost.Version, Content: chunk.Ref{ID: chunk.ID{1}, Size: 9}})
	check(t, err)
	a.write("good", 200*kib)
	b.catchUp()
	if err := b.Wait(t.Context()); !errors.Is(err, ErrUnavailable) {
		t.Fatalf("Wait gives %v", err)
	}
	b.expectHere(map[string]bool{"good": true, "lost": false})
	a.amend(a.stat("lost"), []byte("found"))
	b.sync()
	if left := b.Progress(); left.Files != 0 || left.Unavailable != 0 {
		t.Errorf("%+v is left", left)
	}
}

func TestFetchingResumesWhenThereIsRoom(t *testing.T) {
	a, b := pair(t, Options{})
	a.write("f", 100*kib)
	b.link.intercept(func(context.Context, []chunk.ID) error { return syscall.ENOSPC })
	b.catchUp()
	if err := b.Wait(t.Context()); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("Wait gives %v", err)
	}
	b.link.before.Store(nil)
	b.awaitWhole("f")
}

func TestChunksThatNoRecordNamesAreNotHeld(t *testing.T) {
	a, _ := pair(t, Options{})
	old := a.write("f", 300*kib)
	current := a.replace(a.stat("f"), noise("other", 300*kib))
	if got := a.Holds([]chunk.Ref{old, current, {Size: 5}}); !slices.Equal(got, []bool{false, true, true}) || !a.whole(old) {
		t.Errorf("Holds gives %v", got)
	}
	a.collect()
	if a.whole(old) || !a.whole(current) {
		t.Errorf("after a collection, the old version is here: %v, the current: %v", a.whole(old), a.whole(current))
	}
}
