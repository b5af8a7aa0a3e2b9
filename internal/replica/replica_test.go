package replica

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/store"
)

type device struct {
	*Replica
	t   testing.TB
	dir string
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t testing.TB, name string) *device {
	d := &device{t: t, dir: t.TempDir()}
	d.open(Options{Device: folder.DeviceID(name), Name: name, Keep: time.Hour, ActivityPath: filepath.Join(d.dir, "activity")})
	t.Cleanup(d.stop)
	return d
}

func (d *device) open(o Options) {
	s, err := store.Open(d.dir, store.Options{})
	must(d.t, err)
	d.Replica, err = Open(s, o)
	must(d.t, err)
}

func (d *device) stop() { must(d.t, errors.Join(d.Close(), d.store.Close())) }

func (d *device) restart() {
	d.stop()
	d.open(d.options)
}

func (d *device) write(name, text string) folder.Attr {
	a, err := d.Lookup(crdt.Root, name)
	created := err != nil
	if created {
		var made folder.Made
		made, err = d.Create(crdt.Root, name, folder.NewFile{Kind: folder.Regular, Mode: 0o644})
		a = made.Attr
		must(d.t, err)
	}
	id, err := d.store.PutChunk([]byte(text))
	must(d.t, err)
	a, err = d.Write(a.ID, folder.Edit{Base: a.Version, Amend: created, Content: chunk.Ref{ID: id, Size: int64(len(text))}})
	must(d.t, err)
	return a
}

func (d *device) names() (names []string) {
	list, err := d.List(crdt.Root, "", 1<<20)
	must(d.t, err)
	for _, e := range list[1:] {
		names = append(names, e.Name)
	}
	return names
}

func (d *device) wantNames(want ...string) {
	d.t.Helper()
	if got := d.names(); !slices.Equal(got, want) {
		d.t.Errorf("%s has %.200q, want %.200q", d.options.Name, got, want)
	}
	if problems, err := d.Check(nil); err != nil || len(problems) > 0 {
		d.t.Errorf("%s: %q %v", d.options.Name, problems, err)
	}
}

func (d *device) changesFor(other *device) (parts [][]byte) {
	must(d.t, d.SendChanges(other.Vector(), func(part []byte) error {
		parts = append(parts, part)
		return nil
	}))
	return parts
}

func stream(parts [][]byte) func() ([]byte, error) {
	return func() (part []byte, _ error) {
		if len(parts) == 0 {
			return nil, io.ErrUnexpectedEOF
		}
		part, parts = parts[0], parts[1:]
		return part, nil
	}
}

func (d *device) pull(from *device) { must(d.t, d.ReceiveChanges(stream(from.changesFor(d)))) }

func TestARestartKeepsEverythingAndUsesANewOrigin(t *testing.T) {
	a := start(t, "a")
	before := a.write("f", "1")
	must(t, a.SetSetting("pin/x", []byte("y")))
	a.restart()
	if after, err := a.Lookup(crdt.Root, "f"); err != nil || after != before {
		t.Errorf("was %+v, is %+v, %v", before, after, err)
	}
	if pins, err := a.Settings("pin/"); err != nil || string(pins["pin/x"]) != "y" {
		t.Errorf("settings: %q, %v", pins, err)
	}
	if a.write("g", "2").ID.Origin == before.ID.Origin {
		t.Error("the origin was used again")
	}
}

func TestLiveBatchesCarrySmallFilesAndWaitForEarlierOnes(t *testing.T) {
	a, b := start(t, "a"), start(t, "b")
	f := a.write("f", "small")
	first := a.TakeLive()
	a.write("g", "2")
	second := a.TakeLive()
	if err := b.ApplyLive(second); !errors.Is(err, ErrGap) {
		t.Fatalf("out of order: %v", err)
	}
	b.wantNames()
	changed := b.Changed()
	must(t, errors.Join(b.ApplyLive(first), b.ApplyLive(first)))
	<-changed
	b.wantNames("f", "g")
	if data, err := b.store.Chunk(f.Content.ID); string(data) != "small" || b.Vector().Digest() != a.Vector().Digest() {
		t.Errorf("content %q, %v; vectors %v and %v", data, err, a.Vector(), b.Vector())
	}
	if files, _ := b.Backlog(); files != 0 || b.TakeLive() != nil {
		t.Errorf("b wants %d files, or made a change", files)
	}
}

// bulky makes more changes than a catch-up holds in memory.
func (d *device) bulky() (names []string) {
	for i := range 2 * inMemoryBytes / folder.MaxXattrBytes {
		names = append(names, fmt.Sprintf("%04d", i))
		must(d.t, d.SetXattr(d.write(names[i], "1").ID, "user.big", make([]byte, folder.MaxXattrBytes), folder.XattrAny))
	}
	return names
}

func (d *device) wantNothingStaged() {
	d.t.Helper()
	must(d.t, d.do(func() error {
		return d.records.Scan(stagedTable, stagedTable, func(key string, _ []byte) bool {
			d.t.Errorf("%q is still staged", key)
			return false
		})
	}))
}

func TestALargeCatchUpAppliesWholeOrNotAtAll(t *testing.T) {
	a, b := start(t, "a"), start(t, "b")
	names := a.bulky()
	if a.TakeLive() != nil {
		t.Error("it all went in one live batch")
	}
	parts := a.changesFor(b)
	if err := b.ReceiveChanges(stream(parts[:len(parts)-1])); !errors.Is(err, io.ErrUnexpectedEOF) || len(b.Vector()) > 0 {
		t.Errorf("a broken stream gave %v and the vector %v", err, b.Vector())
	}
	b.wantNames()
	b.wantNothingStaged()
	b.pull(a)
	b.wantNames(names...)
	b.wantNothingStaged()
}

func TestACatchUpThatACrashInterruptedIsFinishedAtTheNextStart(t *testing.T) {
	a, b := start(t, "a"), start(t, "b")
	names := a.bulky()
	in := incoming{r: b.Replica, id: 7}
	must(t, in.receive(stream(a.changesFor(b))))
	b.restart()
	b.wantNames() // staged, but its merge had not begun
	b.wantNothingStaged()

	in = incoming{r: b.Replica, id: 7}
	must(t, in.receive(stream(a.changesFor(b))))
	must(t, b.do(func() error { return b.put(stagedKey, []byte{0, 0, 0, 0, 0, 0, 0, 7}) }))
	b.restart()
	b.wantNames(names...)
	b.wantNothingStaged()
}

func TestWantsFollowTheFetchMode(t *testing.T) {
	a, b := start(t, "a"), start(t, "b")
	b.options.OnDemand = true
	b.restart()
	a.write("f", "1")
	b.pull(a)
	for _, onDemand := range []bool{true, false, true} {
		b.options.OnDemand = onDemand
		b.restart()
		if wants, err := b.Wants("", 10); err != nil || (len(wants) == 0) != onDemand {
			t.Errorf("on demand %v: wants %v, %v", onDemand, wants, err)
		}
	}
}

func TestTheTrashIsKeptUntilItExpiresAndMembersHaveSeenIt(t *testing.T) {
	a, b := start(t, "a"), start(t, "b")
	a.write("f", "1")
	_, err := a.Unlink(crdt.Root, "f", folder.Caller{Sweep: 1})
	must(t, err)
	inTrash := func(keep time.Duration) bool {
		a.options.Keep = keep
		a.restart()
		a.SetMembers(func() []folder.DeviceID { return []folder.DeviceID{"a", "b"} })
		_, err := a.Reclaim()
		must(t, err)
		_, err = a.Resolve(".trash/f")
		return err == nil
	}
	if !inTrash(0) || !slices.Equal(a.HeldBy(), []folder.DeviceID{"b"}) {
		t.Errorf("b has not seen the delete, and space is held by %v", a.HeldBy())
	}
	b.pull(a)
	must(t, b.Acknowledge())
	a.pull(b)
	if !inTrash(time.Hour) || inTrash(0) {
		t.Error("the retention was not followed")
	}
}

func TestReindexMendsADamagedIndex(t *testing.T) {
	a := start(t, "a")
	a.write("f", "1")
	must(t, a.do(func() error {
		var slots []string
		err := a.records.Scan("n", "n", func(key string, _ []byte) bool { slots = append(slots, key); return true })
		return errors.Join(err, a.put(slots[0], nil))
	}))
	if problems, err := a.Check(nil); err != nil || len(problems) == 0 || !strings.Contains(problems[0], `"f"`) {
		t.Errorf("found %q, %v", problems, err)
	}
	must(t, a.Reindex())
	a.wantNames("f")
}

func TestAChangeUnderThisDevicesKeyRevealsAClone(t *testing.T) {
	earlier := start(t, "a")
	earlier.write("before the backup was restored", "1")
	a := start(t, "a")
	if a.pull(earlier); a.Cloned() {
		t.Error("an earlier run counts as a clone")
	}
	earlier.write("meanwhile", "2")
	if a.pull(earlier); !a.Cloned() {
		t.Error("the clone went unnoticed")
	}
}

func TestFollowGivesEachEventOnceAndTheLogSurvivesARestart(t *testing.T) {
	a := start(t, "a")
	const odd = "tab\tline\n\xff"
	a.write(odd, "1")
	a.restart()
	var got []string
	ctx, cancel := context.WithCancel(t.Context())
	err := a.Log().Follow(ctx, 10, func(e folder.Event) error {
		if got = append(got, string(e.Action)+" "+e.Path); len(got) == 2 {
			a.write("next", "2")
		} else if len(got) == 4 {
			cancel()
		}
		return nil
	})
	if want := []string{"create " + odd, "edit " + odd, "create next", "edit next"}; !errors.Is(err, context.Canceled) || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}

func FuzzLiveBatch(f *testing.F) {
	a := start(f, "a")
	a.write("f", "1")
	f.Add(a.TakeLive())
	f.Fuzz(func(t *testing.T, batch []byte) {
		if _, _, err := decodeLive(batch); err != nil && !errors.Is(err, wire.ErrMalformed) {
			t.Error(err)
		}
	})
}

func TestAnEditRidesAsADeltaInAFieldOfItsOwn(t *testing.T) {
	a, b := start(t, "a"), start(t, "b")
	text := fmt.Sprint(rand.New(rand.NewPCG(1, 1)).Perm(2000))
	first := a.write("f", text)
	must(t, b.ApplyLive(a.TakeLive()))
	id, _, err := a.store.PutChunkLike([]byte(text+"more"), first.Content.ID)
	must(t, err)
	a.write("f", text+"more")
	batch := a.TakeLive()
	var d wire.Decoder
	for field := range d.Fields(batch) {
		if field.Tag == chunkTag {
			t.Error("the batch has a chunk that the first release would take for whole")
		}
	}
	if must(t, b.ApplyLive(batch)); len(batch) > 1000 || !b.store.HasChunk(id) {
		t.Errorf("the batch has %d bytes, and the chunk has arrived: %v", len(batch), b.store.HasChunk(id))
	}
}
