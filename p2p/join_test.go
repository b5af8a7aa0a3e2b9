package p2p

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/p2p/internal/link"
)

func TestAnInviteOutlastsARestartAndWorksOnce(t *testing.T) {
	t.Parallel()
	a := founder(t, "a")
	a.mkdir("d")
	invite := a.invite()
	a.stop()
	a.start()
	b := newDevice(t, "b")
	check(t, b.Join(patient(t), invite))
	if !b.has("d") || !b.Member() || a.sees(b).Name != "b" {
		t.Errorf("b has not caught up, or a sees %+v", a.sees(b))
	}
	check(t, b.Join(patient(t), invite))
	b.stop()
	late := newDevice(t, "late")
	expectError(t, late.Join(patient(t), invite), "invite was already used", "movefs invite")
	if late.Member() || len(a.Members()) != 2 {
		t.Errorf("members are %v", a.Members())
	}
}

func TestOneOfManyRacersGetsIn(t *testing.T) {
	t.Parallel()
	a := founder(t, "a")
	invite, results := a.invite(), make(chan error)
	racers := []*device{newDevice(t, "b"), newDevice(t, "c"), newDevice(t, "d")}
	for _, d := range racers {
		go func() { results <- d.Join(patient(t), invite) }()
	}
	joined := 0
	for range racers {
		if err := <-results; err == nil {
			joined++
		}
	}
	if joined != 1 || len(a.Members()) != 2 {
		t.Errorf("%d joined; members are %v", joined, a.Members())
	}
}

func TestABrokenJoinCanBeRetriedWithANewKey(t *testing.T) {
	t.Parallel()
	a, first := founder(t, "a"), newDevice(t, "b")
	invite := a.invite()
	a.faults.mute.Store(true)
	expectError(t, first.Join(patient(t), invite), "same invite")
	first.stop()
	eventually(t, "the first try to hang up", func() bool { return len(a.table.All()) == 0 })
	converge(a)
	a.faults.mute.Store(false)
	second := newDevice(t, "b")
	check(t, second.Join(patient(t), invite))
	if slices.Contains(a.Members(), first.id()) || len(a.Status().Devices) != 2 || a.sees(second).Name != "b" {
		t.Errorf("devices are %+v", a.Status().Devices)
	}
}

func TestUnusableInvitesNameTheFix(t *testing.T) {
	t.Parallel()
	a, b, other := founder(t, "a"), newDevice(t, "b"), founder(t, "other")
	expired := must(ParseInvite(must(a.Invite(time.Nanosecond))))
	expectError(t, b.Join(patient(t), expired), "invite has expired", "movefs invite")

	forged := a.invite()
	forged.parsed.Secret[0] ^= 1
	expectError(t, b.Join(patient(t), forged), "does not know this invite", "movefs invite")

	invite := a.invite()
	expectError(t, other.Join(patient(t), invite), "invite", "already belongs to a folder")

	a.Pause()
	expectError(t, b.Join(patient(t), invite), "cannot reach", "invite", "check that it is running")
	a.Resume()
	check(t, b.Join(patient(t), invite))
}

func TestPrintingAnInviteHidesItsSecret(t *testing.T) {
	t.Parallel()
	invite := founder(t, "a").invite()
	if printed := fmt.Sprintf("%v %+v %#v", invite, invite, invite); strings.Contains(printed, "Secret") {
		t.Error(printed)
	}
}

func TestANewcomerIsAcceptedAfterItsInviterHasLeft(t *testing.T) {
	g := group(t, "a", "b")
	a, b := g[0], g[1]
	b.Pause()
	c := a.admit("c")
	a.stop()
	c.mkdir("d")
	b.Resume()
	b.await("d")
}

func TestNewcomersWhoNeverHeardOfEachOtherMeet(t *testing.T) {
	g := group(t, "a", "b")
	a, b := g[0], g[1]
	b.Pause()
	c := a.admit("c")
	c.Pause()
	a.stop()
	b.Resume()
	d := b.admit("d", func(d *device) { d.config.Peers = c.Status().Listen })
	b.stop()
	c.mkdir("x")
	c.Resume()
	d.await("x")
}

func TestAnInviteLeadsThroughARelay(t *testing.T) {
	t.Parallel()
	relay := founder(t, "relay", func(d *device) { d.config.Relay = true })
	a, b := relay.admit("a"), newDevice(t, "b")
	a.mkdir("d")
	invite := a.invite()
	invite.parsed.Addresses = slices.DeleteFunc(invite.parsed.Addresses, func(addr ma.Multiaddr) bool { return link.PathOf(addr) != link.PathRelay })
	check(t, b.Join(patient(t), invite))
	if !b.has("d") {
		t.Error("b has not caught up")
	}
	eventually(t, "a direct path to replace the relay", func() bool {
		b.finder.Hurry()
		return b.sees(a).Connected && !b.sees(a).Relayed
	})
}
