package contentsync

import (
	"slices"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
)

const versionBytes = 100 * kib

// save gives a file a new version, which is dated some time ago.
func (d *device) save(name string, data []byte, ago time.Duration) chunk.Ref {
	d.t.Helper()
	f := d.library.Open(chunk.Ref{})
	defer f.Close()
	check(d.t, f.WriteAt(data, 0))
	ref, err := f.Commit()
	check(d.t, err)
	file := d.stat(name)
	_, err = d.replica.Write(file.ID, folder.Edit{
		Base: file.Version, Amend: !file.Content.Stored(), Content: ref, CTime: folder.TimeOf(time.Now().Add(-ago)),
	})
	check(d.t, err)
	return ref
}

// saveSeries creates a file whose versions were current for the given times, and a last one.
func (d *device) saveSeries(name string, lifespans ...time.Duration) (versions []chunk.Ref) {
	d.t.Helper()
	d.create(name, folder.Regular)
	ago := time.Minute
	for _, lifespan := range lifespans {
		ago += lifespan
	}
	for _, lifespan := range append(lifespans, 0) {
		versions = append(versions, d.save(name, noise(name+ago.String(), versionBytes), ago))
		ago -= lifespan
	}
	return versions
}

// runShort has history give way as if the disk lacked some bytes, and collects.
func (d *device) runShort(needed, margin int64) {
	d.t.Helper()
	_, err := d.room.history.giveWay(d.t.Context(), shortage{needed: needed, margin: margin, room: 1 << 30})
	check(d.t, err)
	d.collect()
}

// expectVersions checks which of some versions of a file are in its history and whole.
// The others must be neither.
func (d *device) expectVersions(name string, versions []chunk.Ref, want ...int) {
	d.t.Helper()
	history, err := d.replica.Commands().History(name)
	check(d.t, err)
	for i, ref := range versions {
		listed := slices.ContainsFunc(history, func(r folder.Revision) bool { return r.Content == ref })
		if wanted := slices.Contains(want, i); listed != wanted || d.whole(ref) != wanted {
			d.t.Errorf("version %d of %s on %s: listed %t, whole %t, want %t", i, name, d.name, listed, d.whole(ref), wanted)
		}
	}
}

func TestTheBriefestVersionsGiveWayFirstAndOnlyAsNeeded(t *testing.T) {
	a, b := pair(t, Options{})
	versions := a.saveSeries("f", 40*time.Minute, 25*time.Minute, time.Hour, time.Second, 30*time.Minute)
	b.sync()
	a.runShort(versionBytes/2, 0)
	a.expectVersions("f", versions, 0, 1, 2, 4, 5)
	a.runShort(versionBytes/2, versionBytes)
	a.expectVersions("f", versions, 0, 2, 5)
	if got := a.GaveWay(); got.Versions != 3 || got.Bytes < 3*versionBytes || got.Longest.Round(time.Minute) != 30*time.Minute {
		t.Errorf("gave way: %+v", got)
	}

	a.runShort(2*versionBytes, 0) // more than can be had
	a.expectVersions("f", versions, 0, 2, 5)
	a.runShort(1, 1<<30) // the first version now seems to end 65 minutes after its start
	a.expectVersions("f", versions, 2, 5)

	a.sync()
	b.sync()
	b.collect()
	a.expectVersions("f", versions, 2, 5)
	b.expectVersions("f", versions, 0, 1, 2, 3, 4, 5)
}

func TestKeptDeletedAndOpenVersionsNeverGiveWay(t *testing.T) {
	a, b := pair(t, Options{})
	deleted := a.saveSeries("deleted", time.Second)
	_, err := a.replica.Unlink(a.nameOf("deleted").Dir, "deleted", folder.Caller{})
	check(t, err)
	open := a.saveSeries("open", time.Second, time.Second)
	defer a.library.Open(open[0]).Close()
	contested := a.saveSeries("contested")
	b.sync()
	contested = append(contested, a.save("contested", noise("a", versionBytes), 0), b.save("contested", noise("b", versionBytes), 0))
	a.sync()
	b.sync()

	a.runShort(1, 1<<30)
	a.expectVersions("deleted", deleted, 1)
	a.expectVersions("open", open, 0, 2)
	a.expectVersions("contested", contested, 1, 2)
}

func TestAVersionThatWouldFreeNothingStays(t *testing.T) {
	a, b := pair(t, Options{})
	versions := a.saveSeries("f", time.Minute)
	a.save("f", noise("twice", versionBytes), time.Second)
	a.create("copy", folder.Regular)
	versions = append(versions, a.save("copy", noise("twice", versionBytes), 0), a.save("f", noise("last", versionBytes), 0))
	b.sync()
	a.runShort(1, 1<<30)
	a.expectVersions("f", versions, 2, 3)
}

func TestNothingGivesWayWhileAnOnDemandMemberIsAway(t *testing.T) {
	a, _ := pair(t, Options{OnDemand: true})
	versions := a.saveSeries("f", time.Second)
	a.link.down.Store(true)
	a.runShort(1, 1<<30)
	a.expectVersions("f", versions, 0, 1)
}

func TestAMemberStopsWantingWhatItsAuthorGaveUp(t *testing.T) {
	a, b := pair(t, Options{})
	a.link.down.Store(true)
	b.link.down.Store(true)
	versions := a.saveSeries("f", time.Hour, time.Second)
	b.catchUp()
	a.runShort(1, 1<<30)
	b.catchUp()
	b.link.reconnect()
	b.sync()
	b.expectVersions("f", versions, 0, 2)
}

func TestAmendedVersionsGiveWayFromThePast(t *testing.T) {
	a, b := pair(t, Options{})
	first := a.write("f", versionBytes)
	last := a.amend(a.stat("f"), noise("last", versionBytes))
	b.sync()
	a.collect()
	if !a.whole(first) {
		t.Fatal("the past has lost a version although there is room")
	}
	a.runShort(1, 0)
	if a.whole(first) || !a.whole(last) || a.GaveWay().Versions != 1 {
		t.Errorf("the amended version is here: %t, the last: %t; gave way: %+v", a.whole(first), a.whole(last), a.GaveWay())
	}
}

func TestTheLogForGoingBackIsHalvedOnlyIfItIsLarge(t *testing.T) {
	a, _ := pair(t, Options{})
	a.create("f", folder.Regular)
	var moments []folder.Time
	for i := range 40 {
		a.amend(a.stat("f"), []byte{1, byte(i)})
		moments = append(moments, a.replica.Timeline().Reach().To)
	}
	shorten := func(room int64) bool {
		shortened, err := a.room.history.shortenLog(t.Context(), shortage{room: room})
		check(t, err)
		return shortened
	}
	if shorten(64 * mib) {
		t.Error("a small log was shortened")
	}
	if !shorten(16 * kib) {
		t.Error("a large log was left alone")
	}
	if from := a.replica.Timeline().Reach().From; from < moments[10] || from > moments[30] || folder.TimeOf(a.GaveWay().RewindFrom) != from {
		t.Errorf("the log reaches back to %d of %d; gave way: %+v", from, moments, a.GaveWay())
	}
}
