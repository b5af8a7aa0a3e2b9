package contentsync

import (
	"errors"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/store"
)

func (d *device) expectReport(repair bool, problem, repaired string) {
	d.t.Helper()
	report, err := d.Check(d.t.Context(), repair, nil)
	check(d.t, err)
	if strings.Join(report.Problems, "\n") != problem || strings.Join(report.Repaired, "\n") != repaired {
		d.t.Fatalf("the report is %q", report)
	}
}

func TestAReadMendsDamageOrNamesTheFile(t *testing.T) {
	a, b := pair(t, Options{})
	a.write("near", mib)
	a.write("far", mib)
	b.sync()
	b.flip(noise("near", mib)[500*kib:][:32])
	b.expectNoise("near", mib)

	b.flip(noise("far", mib)[500*kib:][:32])
	b.link.down.Store(true)
	if _, err := b.read("far"); !errors.Is(err, store.ErrDamaged) {
		t.Fatalf("the read gives %v", err)
	}
	movetest.Eventually(t, "a log line and a want", func() bool { return strings.Contains(b.log.String(), "path=far") && b.Progress().Files == 1 })
	b.link.reconnect()
	b.awaitWhole("far")
	b.expectReport(false, "", "")
}

func TestCheckFindsAndRepairsDamage(t *testing.T) {
	for _, o := range []Options{{}, {OnDemand: true}} {
		a, b := pair(t, o)
		a.write("f", mib)
		b.sync()
		b.expectNoise("f", mib)
		b.link.down.Store(true)
		a.write("pending", mib)
		b.catchUp()
		b.expectReport(false, "", "")

		b.flip(noise("f", mib)[:32])
		b.expectReport(false, "f is damaged on this device.", "")
		b.link.down.Store(false)
		b.expectReport(true, "", "f was damaged, and has been fetched again.")
		b.expectReport(false, "", "")

		b.write("own", kib)
		b.flip(noise("own", kib)[:32])
		b.expectReport(true, "own is damaged, and no reachable device has a good copy.", "")
		b.amend(b.stat("own"), []byte("anew"))
		b.expectReport(true, "", "Dropped 1 damaged chunk that no file was known to need.")
		b.expectReport(false, "", "")
	}
}

func TestADamagedListIsMendedOrStopsTheSweep(t *testing.T) {
	a, b := pair(t, Options{})
	ref := a.write("f", mib)
	b.sync()
	list, err := b.store.Packed(ref.ID, nil)
	check(t, err)
	b.flip(list[10:])
	b.Close()
	b.Syncer = Start(b.replica, b.store, content.NewLibrary(b.store, nil), b.link, b.Options) // with no list in memory

	b.link.down.Store(true)
	if _, err := b.Collect(t.Context()); !errors.Is(err, store.ErrDamaged) {
		t.Fatalf("the collection gives %v", err)
	}
	b.link.down.Store(false)
	b.collect()
	b.link.down.Store(true)
	b.expectNoise("f", mib)
	if fetched := b.link.bytes.Load(); fetched > mib+10*kib {
		t.Errorf("fetched %d bytes: the chunks under the list had gone", fetched)
	}
}
