package contentsync

import (
	"bytes"
	"context"
	"errors"
	"io"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
)

// based returns a full replica with the file "base", and an on-demand device that
// knows of it and has not fetched it.
func based(t *testing.T) (a, b *device, base chunk.Ref) {
	a, b = pair(t, Options{OnDemand: true})
	base = a.write("base", 2*mib)
	b.catchUp()
	return a, b, base
}

// replaceBase leaves no record of the content that "base" had.
func (d *device) replaceBase() { d.replace(d.stat("base"), noise("new", kib)) }

// publish makes a new file of what f holds.
func (d *device) publish(name string, f *content.File) {
	d.t.Helper()
	ref, err := f.Commit()
	check(d.t, err)
	file := d.create(name, folder.Regular)
	_, err = d.replica.Write(file.ID, folder.Edit{Base: file.Version, Content: ref})
	check(d.t, err)
}

// answer brings d's ask to its peer, and the receipt back.
func (d *device) answer() {
	d.t.Helper()
	d.link.peer.Load().catchUp()
	movetest.Eventually(d.t, "the receipt", func() bool {
		d.catchUp()
		return len(d.Holding()) == 0
	})
}

// expectStored reads ref from d's own disk.
func (d *device) expectStored(ref chunk.Ref, want []byte) {
	d.t.Helper()
	r := content.NewLibrary(d.store, nil).Reader(ref)
	defer r.Close()
	if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, want) {
		d.t.Fatalf("%s has %d other bytes, %v", d.name, len(got), err)
	}
}

func (d *device) expectGone(ref chunk.Ref) {
	d.t.Helper()
	if d.store.HasChunk(ref.ID) {
		d.t.Fatalf("%s still has content that nobody needs", d.name)
	}
}

// restart replaces the Syncer. After a crash, the new one has nothing saved.
func (d *device) restart(crash bool) {
	d.Close()
	if crash {
		check(d.t, d.replica.SetSetting(RetainedSetting, nil))
	}
	d.restarting.Lock()
	defer d.restarting.Unlock()
	d.Syncer = Start(d.replica, d.store, d.library, d.link, d.Options)
}

func TestReplacedContentStaysUntilAnOnDemandMemberHasSeenThat(t *testing.T) {
	a, _, base := based(t)
	a.replaceBase()
	a.collect()
	a.collect()
	a.expectStored(base, noise("base", 2*mib))
	if holds := a.Holding(); len(holds) != 1 || holds[0].Name != "b" || holds[0].Bytes < 2*mib {
		t.Errorf("held: %+v", holds)
	}
	a.answer()
	a.collect()
	a.expectGone(base)
}

func TestARemovedMemberHoldsNothing(t *testing.T) {
	a, _, base := based(t)
	a.replaceBase()
	a.collect()
	a.link.removed.Store(true)
	a.collect()
	a.expectGone(base)
}

func TestAnEditKeepsItsBaseBeforeItsListsHaveArrived(t *testing.T) {
	for name, earlierBuild := range map[string]bool{"this build": false, "an earlier build": true} {
		t.Run(name, func(t *testing.T) {
			a, b, base := based(t)
			if a.link.earlier.Store(earlierBuild); earlierBuild {
				b.stop() // it issues no receipts
				b.running.Wait()
			}
			f := b.library.Open(base)
			check(t, f.WriteAt([]byte("edit"), mib))
			b.publish("edited", f)
			f.Close()

			a.link.intercept(func(context.Context, []chunk.ID) error { return ErrUnavailable })
			a.replaceBase()
			a.collect()
			if earlierBuild {
				if err := a.witness(t.Context(), a.others()[0]); !errors.Is(err, errUnfinished) {
					t.Fatalf("with the edit not fetched, witnessing gives %v", err)
				}
			} else {
				a.answer()
			}
			a.collect()

			a.link.before.Store(nil)
			a.sync()
			want := noise("base", 2*mib)
			copy(want[mib:], "edit")
			a.expectStored(a.stat("edited").Content, want)
			movetest.Eventually(t, "the rest of the base to go", func() bool {
				b.catchUp()
				a.catchUp()
				a.Refresh(t.Context(), movetest.Patience)
				a.collect()
				return !a.store.HasChunk(base.ID)
			})
			a.expectStored(a.stat("edited").Content, want)
		})
	}
}

func TestContentStaysWhileAnOnDemandMemberHasItOpen(t *testing.T) {
	a, b, base := based(t)
	f := b.library.Open(base)
	a.replaceBase()
	a.collect()
	a.answer()
	a.collect()
	a.expectStored(base, noise("base", 2*mib))

	f.Close()
	movetest.Eventually(t, "the content to go", func() bool {
		b.catchUp()
		a.catchUp()
		a.collect()
		return !a.store.HasChunk(base.ID)
	})
}

func TestContentThatCameBackBetweenTwoCollectionsWaitsAnew(t *testing.T) {
	a, b, base := based(t)
	a.replaceBase()
	a.collect()
	a.answer()
	a.replace(a.stat("base"), noise("base", 2*mib))
	b.catchUp() // and may copy it
	a.replaceBase()
	a.collect()
	a.expectStored(base, noise("base", 2*mib))
}

func TestRetentionOutlastsARestart(t *testing.T) {
	for name, crash := range map[string]bool{"stop": false, "crash": true} {
		t.Run(name, func(t *testing.T) {
			a, b, base := based(t)
			b.link.down.Store(true)
			a.replaceBase()
			a.collect()
			a.restart(crash)
			a.collect() // as a stopped device's fsck does, with no members known
			a.expectStored(base, noise("base", 2*mib))

			a.Meet(a.link)
			if held := len(a.Holding()) > 0; held == crash {
				t.Errorf("the wait is remembered: %v", held)
			}
			a.collect()
			a.expectStored(base, noise("base", 2*mib))
			a.answer()
			a.collect()
			a.expectGone(base)
		})
	}
}

func TestGenerationsAreBounded(t *testing.T) {
	a, _, base := based(t)
	for i := range maxGenerations + 2 {
		a.replace(a.stat("base"), []byte{1, byte(i)})
		a.collect()
	}
	if got := len(a.retention.current()); got != maxGenerations {
		t.Errorf("%d generations", got)
	}
	a.expectStored(base, noise("base", 2*mib))
}

func TestContentStaysLongerForABuildThatCannotListItsOpenFiles(t *testing.T) {
	a, b, base := based(t)
	a.link.earlier.Store(true)
	b.stop() // it issues no receipts
	b.running.Wait()
	a.replaceBase()
	a.collect()
	movetest.Eventually(t, "a to witness", func() bool { return len(a.Holding()) == 0 })
	_, err := a.collector.collect(t.Context(), false)
	check(t, err)
	a.expectStored(base, noise("base", 2*mib))
	a.collect()
	a.expectGone(base)
}
