package catchup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/dev/leakcheck"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/replica"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/session"
	"github.com/movefs/movefs/p2p/internal/sessiontest"
)

func TestMain(m *testing.M) { leakcheck.Main(m) }

type sender = func(part []byte) error

// member is a Syncer over a real replica, with no gossip beside it.
type member struct {
	*replica.Replica
	device *sessiontest.Device
	syncer *Syncer
	t      *testing.T

	pulls, sentBytes atomic.Int64
	expels           atomic.Bool // it finds that whoever pulls is no member
	// fault, unless nil, stands between the replica and the stream for each part.
	fault atomic.Pointer[func(part []byte, send sender) error]
}

func newMember(t *testing.T, name string) *member {
	d := sessiontest.New(t, name)
	m := &member{Replica: d.Replica, device: d, t: t}
	var err error
	m.syncer, err = New(d.Table, m, func() bool { return false }, func(peer.ID) bool { return !m.expels.Load() }, d.Logger)
	sessiontest.Check(t, err)
	return m
}

func pair(t *testing.T) (behind, ahead *member) {
	t.Parallel()
	behind, ahead = newMember(t, "behind"), newMember(t, "ahead")
	ahead.mkdir("d")
	return behind, ahead
}

func (m *member) SendChanges(since folder.Vector, send sender) error {
	return m.Replica.SendChanges(since, func(part []byte) error {
		m.sentBytes.Add(int64(len(part)))
		if fault := m.fault.Load(); fault != nil {
			return (*fault)(part, send)
		}
		return send(part)
	})
}

func (m *member) ReceiveChanges(next func() ([]byte, error)) error {
	m.pulls.Add(1)
	return m.Replica.ReceiveChanges(next)
}

func (m *member) setFault(fault func(part []byte, send sender) error) { m.fault.Store(&fault) }

func (m *member) stall() *sessiontest.Stall {
	stall := sessiontest.NewStall(m.t)
	m.setFault(func(part []byte, send sender) error {
		stall.Enter()
		return send(part)
	})
	return stall
}

func (m *member) mkdir(name string) {
	_, err := m.Create(crdt.Root, name, folder.NewFile{Kind: folder.Directory, Mode: 0o755})
	sessiontest.Check(m.t, err)
}

// fill makes more changes than one part holds.
func (m *member) fill() {
	for i := range 4 {
		sessiontest.Check(m.t, m.SetFact(fmt.Sprint("large/", i), make([]byte, 200<<10)))
	}
}

func (m *member) has(name string) bool {
	_, err := m.Lookup(crdt.Root, name)
	return err == nil
}

func (m *member) await(name string) {
	m.t.Helper()
	movetest.Eventually(m.t, name+" to arrive", func() bool { return m.has(name) })
}

func (m *member) connect(other *member) *session.Session { return m.device.Connect(other.device) }

// catchUp waits for what the other end had when the session began.
func (m *member) catchUp(s *session.Session) error {
	return m.syncer.Reach(sessiontest.Context(m.t), s, 1)
}

func TestBothSidesCatchUpUnaskedAndThenPullOnlyWhatIsNew(t *testing.T) {
	a, b := pair(t)
	a.mkdir("from a")
	b.fill()
	a.connect(b)
	a.await("d")
	b.await("from a")
	if facts, err := a.Facts("large/"); len(facts) != 4 {
		t.Fatalf("%d large facts came, %v", len(facts), err)
	}
	before := b.sentBytes.Load()
	b.mkdir("later")
	a.await("later")
	if sent := b.sentBytes.Load() - before; sent > 10<<10 {
		t.Errorf("one directory took %d bytes", sent)
	}
}

func TestChangesPassThroughAMemberThatDidNotMakeThem(t *testing.T) {
	a, b := pair(t)
	between := newMember(t, "between")
	a.connect(between)
	between.connect(b)
	a.await("d")
}

func TestAFailedPullMergesNothingSaysWhyAndIsRetried(t *testing.T) {
	for name, test := range map[string]struct {
		fault func(part []byte, send sender) error
		named func(error) bool
	}{
		"the sender cannot read": {
			func([]byte, sender) error { return errors.New("bad block") },
			func(err error) bool {
				refusal, refused := errors.AsType[*proto.Refusal](err)
				return refused && strings.Contains(refusal.Text, "bad block")
			},
		},
		"a part is garbled": {
			func(_ []byte, send sender) error { return send([]byte{0xff}) },
			func(err error) bool { return errors.Is(err, wire.ErrMalformed) },
		},
		"the last part never comes": {
			func(part []byte, send sender) error {
				if len(part) < 200<<10 {
					return nil
				}
				return send(part)
			},
			func(err error) bool { return errors.Is(err, io.EOF) },
		},
	} {
		t.Run(name, func(t *testing.T) {
			a, b := pair(t)
			b.fill()
			b.setFault(test.fault)
			s := a.connect(b)
			if err := a.catchUp(s); !test.named(err) || !test.named(a.syncer.Failure(s)) {
				t.Fatalf("got %v, and then %v", err, a.syncer.Failure(s))
			}
			if facts, _ := a.Facts("large/"); len(facts) > 0 || a.has("d") {
				t.Fatal("some of the changes were merged")
			}
			b.fault.Store(nil)
			a.await("d")
			movetest.Eventually(t, "the failure to be forgotten", func() bool { return a.syncer.Failure(s) == nil })
		})
	}
}

func TestADeviceThatWasJustRemovedIsSentNothing(t *testing.T) {
	a, b := pair(t)
	b.expels.Store(true)
	if err := a.catchUp(a.connect(b)); !errors.Is(err, io.EOF) || a.has("d") {
		t.Errorf("got %v, and the directory: %v", err, a.has("d"))
	}
}

func TestWaitingEndsWithItsContextOrItsSession(t *testing.T) {
	a, b := pair(t)
	stall, s := b.stall(), a.connect(b)
	stall.AwaitEntry()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := a.syncer.Reach(ctx, s, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled wait gave %v", err)
	}
	s.End()
	if err := a.catchUp(s); !errors.Is(err, session.ErrEnded) {
		t.Errorf("a lost session gave %v", err)
	}
}

func TestAStalledPullIsOvertakenAndThenDropped(t *testing.T) {
	a, stalled := pair(t)
	quick := newMember(t, "quick")
	quick.connect(stalled)
	quick.await("d")
	stall, s := stalled.stall(), a.connect(stalled)
	stall.AwaitEntry()
	sessiontest.Check(t, a.catchUp(a.connect(quick)))
	movetest.Eventually(t, "the stalled pull to be dropped", func() bool {
		a.syncer.turns.mu.Lock()
		defer a.syncer.turns.mu.Unlock()
		return len(a.syncer.turns.running) == 0
	})
	if err := a.syncer.Failure(s); err != nil || s.Ended() || a.pulls.Load() < 2 {
		t.Errorf("after %d pulls, the stalled member is blamed for %v", a.pulls.Load(), err)
	}
}
