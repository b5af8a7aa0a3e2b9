package p2p

import (
	"context"
	"io"
	"slices"
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/protocol"
	circuit "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"
	"github.com/libp2p/go-libp2p/p2p/protocol/identify"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/proto"
)

func TestARevokedDeviceIsCutOffAndToldWhy(t *testing.T) {
	g := group(t, "a", "b", "c")
	a, b, c := g[0], g[1], g[2]
	check(t, a.Revoke("c"))
	if a.sees(c).Connected {
		t.Error("c is still connected")
	}
	converge(a, b)
	b.mkdir("secret")
	c.mkdir("after")
	c.awaitRemoval("a")
	converge(a, b)
	if c.has("secret") || a.has("after") || !b.sees(c).Removed {
		t.Error("c still takes part")
	}
	expectError(t, c.Wait(patient(t)), "removed from the folder by a")
	_, err := c.Invite(time.Hour)
	expectError(t, err, "removed")
	expectError(t, c.Revoke("a"), "removed")
	expectError(t, b.Revoke("c"), "already removed")
	expectError(t, b.Revoke("b"), "cannot remove itself")
	expectError(t, b.Revoke("z"), "no device is named", "a, b")
	c.stop()
	c.start()
	c.awaitRemoval("a")
}

func TestADeviceRemovedWhileOfflineHearsItFromAnyMember(t *testing.T) {
	g := group(t, "a", "b")
	a, b := g[0], g[1]
	b.Pause()
	remover := a.admit("unknown to b")
	check(t, remover.Revoke(string(b.id())))
	converge(remover)
	remover.stop()
	before := b.replica.Vector()
	b.Resume()
	b.awaitRemoval("unknown to b")
	if !before.Covers(b.replica.Vector()) {
		t.Error("b got changes")
	}
}

func TestARemovalBeatsAConcurrentAdmission(t *testing.T) {
	g := group(t, "a", "b")
	a, b := g[0], g[1]
	seen := b.admit("seen")
	converge(b)
	seen.Pause()
	a.Pause()
	check(t, a.Revoke("b"))
	unseen := b.admit("unseen")
	a.Resume()
	unseen.awaitRemoval("a")
	expectError(t, unseen.Wait(patient(t)), "invited by b")
	seen.Resume()
	converge(seen)
	if members := seen.Members(); len(members) != 2 || !slices.Contains(members, seen.id()) {
		t.Errorf("members are %v", members)
	}
}

func TestOfTwoDevicesThatRemoveEachOtherTheEarlierStands(t *testing.T) {
	g := group(t, "a", "b")
	for _, d := range g {
		d.Pause()
	}
	check(t, g[1].Revoke("a"))
	check(t, g[0].Revoke("b"))
	for _, d := range g {
		d.Resume()
	}
	g[0].awaitRemoval("b")
	converge(g[1])
}

func TestTheEarlierRemovalStandsForOneWhoHeardTheLaterFirst(t *testing.T) {
	g := group(t, "a", "b", "c")
	a, b, c := g[0], g[1], g[2]
	a.Pause()
	check(t, a.Revoke("b"))
	check(t, b.Revoke("a"))
	converge(b)
	if !c.sees(a).Removed {
		t.Fatal("c has not heard the later removal")
	}
	b.Pause()
	a.Resume()
	a.mkdir("d")
	c.await("d")
	a.Pause()
	b.Resume()
	b.awaitRemoval("a")
}

// answered reports whether anything comes back on a stream of a protocol, after
// a request that a member would get an answer to.
func answered(t *testing.T, from, to *device, id protocol.ID, request proto.Message) bool {
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	conn, err := from.host.Dial(patient(t), to.roster.Self(), to.host.Addresses())
	if err != nil {
		return false
	}
	stream, err := link.Open(ctx, conn, id)
	if err != nil {
		return false
	}
	defer context.AfterFunc(ctx, func() { _ = stream.Reset() })()
	_ = proto.NewFramer(stream).Send(request)
	_, err = io.ReadFull(stream, make([]byte, 1))
	return err == nil
}

func TestOutsidersGetNothingOnAnyProtocol(t *testing.T) {
	t.Parallel()
	a := founder(t, "a", func(d *device) { d.config.Relay = true })
	member, removed := a.admit("member"), a.admit("removed")
	check(t, a.Revoke("removed"))
	removed.awaitRemoval("a")
	requests := map[protocol.ID]proto.Message{
		proto.ChangesProtocol: &proto.Pull{}, proto.ExchangeProtocol: &proto.Exchange{},
		proto.ChunksProtocol: &proto.Get{IDs: []chunk.ID{must(a.store.PutChunk([]byte("secret")))}},
		identify.ID:          &proto.Pull{}, circuit.ProtoIDv2Hop: &proto.Pull{}, pubsub.GossipSubID_v12: &proto.Pull{},
	}
	for _, id := range []protocol.ID{proto.ChunksProtocol, identify.ID} {
		eventually(t, "a member to be answered", func() bool { return answered(t, member, a, id, requests[id]) })
	}
	for _, outsider := range []*device{newDevice(t, "stranger"), founder(t, "of another folder"), removed} {
		for id, request := range requests {
			if answered(t, outsider, a, id, request) {
				t.Errorf("%s is answered on %s", outsider.config.Name, id)
			}
		}
		if len(outsider.table.All()) > 0 || len(a.table.All()) > 1 {
			t.Errorf("%s has a session", outsider.config.Name)
		}
	}
}
