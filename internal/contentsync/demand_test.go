package contentsync

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
)

func TestPinsFollowMovesAndCoverArrivals(t *testing.T) {
	a, b := pair(t, Options{OnDemand: true})
	a.create("d", folder.Directory)
	a.create("d/sub", folder.Directory)
	a.write("d/sub/first", 200*kib)
	a.write("outside", 200*kib)
	a.write("never", 200*kib)
	b.sync()
	if b.link.requests.Load() != 0 {
		t.Error("content was fetched unasked")
	}
	check(t, b.Pin("d"))
	b.awaitWhole("d/sub/first")

	a.move("d", "e")
	a.write("e/later", 200*kib)
	b.catchUp()
	b.awaitWhole("e/later")
	b.move("outside", "e/moved")
	b.awaitWhole("e/moved")
	b.expectHere(map[string]bool{"never": false})
	if got := b.Progress().Pins; !slices.Equal(got, []string{"e"}) {
		t.Errorf("the pins are %q", got)
	}

	if err := b.Unpin(t.Context(), "e/sub"); err == nil || !strings.Contains(err.Error(), "pin on ./e") {
		t.Errorf("unpinning inside a pin gives %v", err)
	}
	b.expectNoise("never", 200*kib)
	check(t, b.Pin("e/later"))
	check(t, b.Unpin(t.Context(), "e"))
	b.expectHere(map[string]bool{"e/sub/first": false, "e/later": false, "e/moved": false, "never": true})
	if got := b.Progress().Pins; len(got) != 0 {
		t.Errorf("the pins are %q", got)
	}
}

func TestTheLeastRecentlyUsedGoesFirst(t *testing.T) {
	a, b := pair(t, Options{OnDemand: true, CacheBytes: 3500 * kib})
	for _, name := range []string{"pinned", "open", "1", "2", "3"} {
		a.write(name, mib)
	}
	b.catchUp()
	check(t, b.Pin("pinned"))
	b.sync()
	defer b.library.Open(b.stat("open").Content).Close()
	for _, name := range []string{"open", "1", "2", "1", "3"} {
		b.expectNoise(name, mib)
	}
	movetest.Eventually(t, "the cache to shrink", func() bool {
		return !b.whole(b.stat("2").Content) && b.Progress().CachedBytes == 3*mib
	})
	b.expectHere(map[string]bool{"pinned": true, "open": true, "1": true, "3": true})
	b.expectNoise("2", mib)
}

func TestNothingIsEvictedUntilAFullReplicaHoldsIt(t *testing.T) {
	a, b := pair(t, Options{OnDemand: true, CacheBytes: 1})
	a.write("fetched", 200*kib)
	b.catchUp()
	reading := b.library.Open(b.stat("fetched").Content)
	b.expectNoise("fetched", 200*kib)
	b.write("written", 200*kib)
	b.link.down.Store(true)
	b.collect()
	reading.Close()
	check(t, b.Unpin(t.Context(), ""))
	b.expectHere(map[string]bool{"fetched": true, "written": true})

	a.link.down.Store(true)
	a.catchUp() // it knows of the file, and lacks its content
	b.link.reconnect()
	b.collect()
	b.expectHere(map[string]bool{"fetched": false, "written": true})

	a.link.reconnect()
	movetest.Eventually(t, "the written file to go", func() bool { return !b.whole(b.stat("written").Content) })
	b.expectNoise("written", 200*kib)
}

func TestAMissIsShownUntilTheContentIsHere(t *testing.T) {
	a, b := pair(t, Options{OnDemand: true})
	ref := a.write("far", 200*kib)
	b.catchUp()
	b.link.down.Store(true)
	if _, err := b.read("far"); !errors.Is(err, ErrUnavailable) {
		t.Fatalf("the read gives %v", err)
	}
	movetest.Eventually(t, "the miss to be shown", func() bool {
		return slices.Equal(b.Progress().Misses, []Miss{{"far", b.stat("far").ID, ref}})
	})
	b.link.reconnect()
	check(t, b.Fetch(t.Context(), ref))
	if got := b.Progress().Misses; len(got) != 0 {
		t.Errorf("still missed: %v", got)
	}
}

func TestRecencyKeepsItsOrderAndItsBound(t *testing.T) {
	var before, after recency
	for k := range key(3 * maxRecent) {
		before.touch(k)
		before.touch(0)
	}
	after.decode(before.encode())
	if last := key(3*maxRecent - 1); after.of(0) <= after.of(last) || after.of(last) <= after.of(last-1) || after.of(1) != 0 {
		t.Errorf("moments: %d, %d, %d, %d", after.of(0), after.of(last), after.of(last-1), after.of(1))
	}
}
