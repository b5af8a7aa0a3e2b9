package contentsync

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/contentsync/internal/pb"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/replica"
	"github.com/movefs/movefs/internal/wire"
)

// awaitSafety waits until d counts this much as only here, and as needed by its peer.
func (d *device) awaitSafety(onlyHere, needs Amount) {
	d.t.Helper()
	var got Safety
	defer func() {
		if d.t.Failed() {
			d.t.Logf("the last count is %+v", got)
		}
	}()
	movetest.Eventually(d.t, fmt.Sprint("only here ", onlyHere, ", needed ", needs), func() bool {
		var err error
		got, err = d.Safety(d.t.Context())
		check(d.t, err)
		return !got.Counting && got.OnlyHere == onlyHere && got.Needs[d.link.peer.Load().link.Self()] == needs
	})
}

func TestOnlyNewContentCountsWhileAReplicaIsAway(t *testing.T) {
	a, b := pair(t, Options{})
	a.write("changed", mib)
	a.write("edited", mib)
	b.sync()
	a.awaitSafety(Amount{}, Amount{})
	a.link.down.Store(true)

	mode := uint32(0o400)
	_, err := a.replica.SetAttr(a.stat("changed").ID, folder.AttrChange{Mode: &mode})
	check(t, err)
	a.move("changed", "moved")
	f := a.library.Open(chunk.Ref{})
	defer f.Close()
	check(t, f.WriteAt(noise("edit", 3*kib), 0))
	ref, err := f.Commit()
	check(t, err)
	_, err = a.replica.Write(a.stat("edited").ID, folder.Edit{Base: a.stat("edited").Version, Content: ref})
	check(t, err)
	a.write("new", 200*kib)
	a.awaitSafety(Amount{2, 203 * kib}, Amount{2, 203 * kib})
	if safety, _ := a.Safety(t.Context()); safety.Taken {
		t.Error("an absent replica is said to take it")
	}

	b.sync()
	a.link.reconnect()
	a.awaitSafety(Amount{}, Amount{})
}

func TestKnowingOfAFileIsNotHoldingIt(t *testing.T) {
	for _, files := range []int{2, maxListed + 1} {
		a, b := pair(t, Options{})
		a.write("shared", mib)
		b.sync()
		a.awaitSafety(Amount{}, Amount{})
		b.link.intercept(func(context.Context, []chunk.ID) error { return ErrUnavailable })
		for i := range files {
			a.write(fmt.Sprint(i), kib)
		}
		b.catchUp()
		lacked := Amount{files, int64(files) * kib}
		a.awaitSafety(lacked, lacked)
		b.awaitSafety(Amount{}, Amount{})
		if safe, err := a.Safe(t.Context(), a.replica.Vector()); safe || err != nil {
			t.Errorf("with %d files to fetch it is safe: %v, %v", files, safe, err)
		}
	}
}

func TestAnEarlierBuildIsAskedWhatItCanAnswer(t *testing.T) {
	a, b := pair(t, Options{})
	a.link.earlier.Store(true)
	a.write("shared", mib)
	a.awaitSafety(Amount{}, Amount{})
	b.expectHere(map[string]bool{"shared": true})
	b.link.intercept(func(context.Context, []chunk.ID) error { return ErrUnavailable })
	a.write("stuck", 2*mib)
	a.awaitSafety(Amount{1, 2 * mib}, Amount{1, 2 * mib})
	if safe, _ := a.Safe(t.Context(), a.replica.Vector()); safe {
		t.Error("it is safe with a file to fetch")
	}
	b.link.before.Store(nil)
	a.awaitSafety(Amount{}, Amount{})
	movetest.Eventually(t, "it to be safe", func() bool {
		safe, err := a.Safe(t.Context(), a.replica.Vector())
		return safe && err == nil
	})
}

func TestAnOnDemandMemberIsNoSecondCopy(t *testing.T) {
	a, b, _ := based(t)
	b.expectNoise("base", 2*mib)
	a.awaitSafety(Amount{1, 2 * mib}, Amount{})
	b.awaitSafety(Amount{}, Amount{})
	if _, err := a.Safe(t.Context(), a.replica.Vector()); !errors.Is(err, ErrNoReplica) {
		t.Errorf("Safe gives %v", err)
	}
}

func TestAReplicaThatWentBackInTimeLosesItsStanding(t *testing.T) {
	var s standing
	s = s.after(report{vector: folder.Vector{1: 9}, listed: true}, replica.Point{})
	s = s.after(report{vector: folder.Vector{1: 5}, backlog: Amount{maxListed + 1, mib}}, replica.Point{})
	if len(s.listed.Vector) > 0 {
		t.Errorf("it is still believed to hold %v", s.listed.Vector)
	}
}

func TestAReplicaReadsBackAndMendsBeforeItVouches(t *testing.T) {
	asks := map[string]func(b *device, ref chunk.Ref) bool{
		"unpin": func(b *device, ref chunk.Ref) bool {
			check(b.t, b.Unpin(b.t.Context(), "f"))
			return !b.whole(ref)
		},
		"an earlier build": func(b *device, ref chunk.Ref) bool {
			return len(b.link.Holders(b.t.Context(), []chunk.Ref{ref})[0]) > 0
		},
		"wait --safe": func(b *device, _ chunk.Ref) bool {
			safe, err := b.Safe(b.t.Context(), nil)
			check(b.t, err)
			return safe
		},
	}
	for name, vouched := range asks {
		for _, part := range []string{"bytes", "list"} {
			t.Run(name+"/"+part, func(t *testing.T) {
				a, b := pair(t, Options{OnDemand: true})
				ref, data := b.write("f", 500*kib), noise("f", 500*kib)
				a.sync()
				if part == "list" { // which a also has in memory
					list, err := a.store.Packed(ref.ID, nil)
					check(t, err)
					a.flip(list[len(list)/2:])
				} else {
					a.flip(data[300*kib:][:16])
				}
				a.link.intercept(func(context.Context, []chunk.ID) error { return ErrUnavailable })
				if vouched(b, ref) {
					t.Fatal("it vouches for damage that it cannot mend")
				}
				a.link.before.Store(nil)
				a.sync()
				a.flip(data[100*kib:][:16])
				if !vouched(b, ref) {
					t.Fatal("it does not vouch for damage that it can mend")
				}
				a.expectStored(ref, data)
			})
		}
	}
}

func TestMalformedQuestionsAreRefused(t *testing.T) {
	a, _ := pair(t, Options{})
	short, err := proto.Marshal(&pb.Question{VouchFor: []*pb.Ref{{Id: []byte{1}}}})
	check(t, err)
	for _, question := range [][]byte{{0xff}, short} {
		if _, err := a.Answer(t.Context(), question); !errors.Is(err, wire.ErrMalformed) {
			t.Errorf("%x gives %v", question, err)
		}
	}
}

func TestAReportFromBeforeAMemberWasAFullReplicaCountsForNothing(t *testing.T) {
	a, _ := pair(t, Options{})
	a.link.down.Store(true)
	a.write("f", mib)
	a.awaitSafety(Amount{1, mib}, Amount{1, mib})
	a.standings.set("b", standing{}.after(report{vector: a.replica.Vector(), listed: true, onDemand: true}, a.replica.Point()))
	a.awaitSafety(Amount{1, mib}, Amount{1, mib})
}
