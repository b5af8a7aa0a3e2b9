package p2p

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/dev/leakcheck"
	"github.com/movefs/movefs/p2p/internal/proto"
)

func TestLiveChangesNeedNoCatchUp(t *testing.T) {
	g := group(t, "a", "b")
	a, b := g[0], g[1]
	// Changes made before GossipSub has greeted the peer go by catch-up.
	for i := 0; ; i++ {
		pulls, name := b.faults.pulls.Load(), fmt.Sprint("d", i)
		a.mkdir(name)
		if b.await(name); b.faults.pulls.Load() == pulls {
			return
		}
		if i == 20 {
			t.Fatal("no change came by gossip")
		}
	}
}

func TestADroppedLastMessageIsNoticed(t *testing.T) {
	g := group(t, "a", "b")
	g[1].faults.deaf.Store(true)
	g[0].mkdir("d")
	g[1].await("d")
}

func TestChangesPassThroughAThirdDevice(t *testing.T) {
	g := group(t, "a", "b", "c")
	a, b, c := g[0], g[1], g[2]
	c.Pause()
	a.mkdir("d")
	converge(a)
	a.stop()
	c.Resume()
	c.await("d")
	c.mkdir("e")
	b.await("e")
}

func TestQUICWorksAlone(t *testing.T) {
	t.Parallel()
	a := founder(t, "a", quicOnly)
	b := a.admit("b", quicOnly)
	a.mkdir("d")
	b.await("d")
}

func TestAMemberIsFoundAtItsNewAddress(t *testing.T) {
	g := group(t, "a", "b")
	a, b := g[0], g[1]
	b.stop()
	quicOnly(b)
	b.start()
	converge(b)
	// Now only what b told it can bring the two together again.
	a.stop()
	a.config.Listen = []string{"/ip4/127.0.0.1/udp/0/quic-v1"}
	a.start()
	a.mkdir("d")
	b.await("d")
}

func TestReconnectingSendsNoVector(t *testing.T) {
	g := group(t, "a", "b")
	a, b := g[0], g[1]
	for i := range 8 {
		a.stop()
		a.start()
		a.mkdir(fmt.Sprint("d", i))
	}
	converge(a, b)
	b.Pause()
	pulls := b.faults.pulls.Load()
	b.Resume()
	eventually(t, "a session", func() bool { return len(b.table.All()) == 1 })
	converge(b)
	// Update 1 is the one that equal digests stand for.
	if _, serial := b.table.All()[0].Known(); serial != 1 || b.faults.pulls.Load() != pulls {
		t.Errorf("%d updates and %d pulls, with nothing to do", serial-1, b.faults.pulls.Load()-pulls)
	}
}

func TestAStuckMemberDoesNotBlockCatchingUp(t *testing.T) {
	g := group(t, "a", "b", "c")
	a, b, c := g[0], g[1], g[2]
	c.Pause()
	a.mkdir("d")
	converge(a)
	b.Pause()
	stall := a.stall(chunk.ID{})
	c.Resume()
	eventually(t, "c to pull from a", func() bool { return stall.entered.Load() > 0 })
	b.Resume()
	c.await("d")
}

func TestClonesSyncThroughAThirdMemberAndAreReported(t *testing.T) {
	g := group(t, "a", "b")
	a, b := g[0], g[1]
	b.stop()
	clone := newDevice(t, "b", func(d *device) {
		d.config.Key = b.config.Key
		check(t, os.CopyFS(d.dir, os.DirFS(b.dir)))
	})
	b.start()
	b.mkdir("first")
	clone.mkdir("second")
	b.await("second")
	clone.await("first")
	a.awaitWarning("of b was cloned")
	converge(a, b, clone)
}

func TestAVersionMismatchSaysWhichSideToUpgrade(t *testing.T) {
	g := group(t, "a", "b")
	a, b := g[0], g[1]
	newer := func(d *device) { d.versions = proto.Versions{Oldest: 2, Newest: 2} }
	b.stop()
	newer(b)
	b.start()
	a.awaitWarning("upgrade movefs on this device")
	b.awaitWarning("upgrade movefs on a")
	expectError(t, newDevice(t, "c", newer).Join(patient(t), a.invite()), "invite", "upgrade movefs on the inviting device")
}

func TestWaitBringsEveryReachableMemberUpToDate(t *testing.T) {
	g := group(t, "a", "b", "c", "gone")
	g[3].stop()
	g = g[:3]
	for _, d := range g {
		d.Pause()
		d.mkdir(d.config.Name)
	}
	for _, d := range g {
		d.Resume()
	}
	// One wait is enough, provided that its dials had the time to get through.
	eventually(t, "sessions", func() bool { return g[0].sees(g[1]).Connected && g[0].sees(g[2]).Connected })
	converge(g[0])
	for _, d := range g {
		if !d.has("a") || !d.has("b") || !d.has("c") {
			t.Errorf("%s lacks a change", d.config.Name)
		}
	}
}

func TestWaitSaysWhyItFails(t *testing.T) {
	t.Parallel()
	a := founder(t, "a")
	converge(a)
	b := a.admit("b")

	b.faults.problem.Store(new(errors.New("no member has notes.txt")))
	expectError(t, a.Wait(patient(t)), "on b", "notes.txt")

	b.faults.deaf.Store(true)
	a.faults.mute.Store(true)
	a.mkdir("d")
	expectError(t, a.Wait(patient(t)), "b cannot take this device's changes")
	b.awaitWarning("cannot take the changes of a")

	b.Pause()
	expectError(t, b.Wait(patient(t)), "paused", "movefs resume")
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	eventually(t, "the session to end", func() bool { return !a.sees(b).Connected })
	expectError(t, a.Wait(ctx), "no other member could be reached (b)")
}

func TestWaitEndsWhileChangesKeepComing(t *testing.T) {
	g := group(t, "a", "b")
	waited := make(chan error)
	go func() { waited <- g[0].Wait(patient(t)) }()
	for i := 0; ; i++ {
		select {
		case err := <-waited:
			check(t, err)
			return
		case <-time.After(time.Millisecond):
			g[1].mkdir(fmt.Sprint("d", i))
		}
	}
}

func TestBadSettingsAreExplained(t *testing.T) {
	t.Parallel()
	a := founder(t, "a")
	taken := a.host.Addresses()[0].String()
	for words, tweak := range map[string]func(*Config){
		"key is damaged":     func(c *Config) { c.Key[0] ^= 1 },
		"not a multiaddress": func(c *Config) { c.Listen = []string{"localhost:80"} },
		"--peer":             func(c *Config) { c.Peers = []string{"b"} },
		"another port":       func(c *Config) { c.Listen = []string{taken} },
	} {
		spare := newDevice(t, "spare")
		check(t, spare.Close())
		tweak(&spare.config)
		_, err := Start(spare.config)
		expectError(t, err, words)
	}
}

func TestOnlyAClockFarOffGetsAWarning(t *testing.T) {
	for offset, want := range map[time.Duration]string{time.Second: "", time.Hour: "1h0m0s ahead of", -time.Hour: "1h0m0s behind"} {
		if got := strings.Join(clockWarnings("b", offset), ""); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%v gives %q", offset, got)
		}
	}
}

// A daemon reconnects thousands of times in its life.
func TestSessionsThatEndLeaveNothingRunning(t *testing.T) {
	a := founder(t, "a")
	b := a.admit("b")
	hangUp := func() {
		b.Pause()
		eventually(t, "the session to end", func() bool { return !a.sees(b).Connected })
	}
	hangUp()
	leakcheck.Check(t, leakcheck.Descriptor(a.dir), leakcheck.Descriptor(b.dir)) // the stores stay open
	for i := range 5 {
		a.mkdir(fmt.Sprint(i))
		id := must(a.store.PutChunk([]byte{byte(i)}))
		b.Resume()
		converge(a, b)
		check(t, b.Fetch(patient(t), []chunk.ID{id}, true))
		hangUp()
	}
}
