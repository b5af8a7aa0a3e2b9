// Package sessiontest joins devices by sessions on loopback, for the tests of the
// protocols that run on a session. It has real libp2p, a real store and a real
// replica, but no membership: everyone who connects is admitted.
package sessiontest

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/replica"
	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/session"
	"github.com/movefs/movefs/store"
)

// Device is one end of sessions. Install the protocol under test on its Table
// before it connects.
type Device struct {
	Table   *session.Table
	Store   *store.Store
	Replica *replica.Replica
	Logger  *slog.Logger

	t     testing.TB
	host  *link.Host
	tasks *background.Group
}

// New returns a device that listens until the test ends.
func New(t testing.TB, name string) *Device {
	t.Helper()
	d := &Device{t: t, tasks: background.NewGroup(), Logger: slog.New(slog.NewTextHandler(t.Output(), nil)).With("on", name)}
	key, _, err := crypto.GenerateEd25519Key(rand.Reader)
	Check(t, err)
	d.Store, err = store.Open(t.TempDir(), store.Options{})
	Check(t, err)
	d.Replica, err = replica.Open(d.Store, replica.Options{Device: folder.DeviceID(name), Name: name, Keep: time.Hour})
	Check(t, err)
	d.host, err = link.New(d.tasks, link.Options{Key: key, Listen: []ma.Multiaddr{ma.StringCast("/ip4/127.0.0.1/tcp/0")}, Logger: d.Logger})
	Check(t, err)
	t.Cleanup(d.close)
	d.Table = session.NewTable(d.host, d.tasks, d.Replica, func(peer.ID) bool { return true }, d.Logger)
	d.host.Handle(proto.SessionProtocol, d.holdSession)
	_, err = d.host.Listen("")
	Check(t, err)
	return d
}

func (d *Device) close() {
	d.tasks.Stop()
	err := d.host.Close()
	d.tasks.Wait()
	Check(d.t, errors.Join(err, d.Replica.Close(), d.Store.Close()))
}

func (d *Device) holdSession(stream network.Stream) {
	if err := d.Table.Run(d.Table.Prepare(stream)); err != nil {
		d.Logger.Warn("no session", "error", err)
	}
}

// Connect returns d's session with another device, once both ends have theirs.
func (d *Device) Connect(other *Device) *session.Session {
	d.t.Helper()
	self, id := d.host.Libp2p().ID(), other.host.Libp2p().ID()
	conn, err := d.host.Dial(Context(d.t), id, other.host.Addresses())
	Check(d.t, err)
	stream, err := link.Open(Context(d.t), conn, proto.SessionProtocol)
	Check(d.t, err)
	d.tasks.Go(func() { d.holdSession(stream) })
	movetest.Eventually(d.t, "a session", func() bool { return d.Table.With(id) != nil && other.Table.With(self) != nil })
	return d.Table.With(id)
}

// Context returns a context that ends with the test, or if that hangs.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), movetest.Patience)
	t.Cleanup(cancel)
	return ctx
}

// Check ends the test if there is an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Stall holds up goroutines until it is released, or the test ends.
type Stall struct {
	entered, released chan struct{}
	enter, release    func()
	t                 testing.TB
}

// NewStall returns a Stall that nobody has entered.
func NewStall(t testing.TB) *Stall {
	s := &Stall{entered: make(chan struct{}), released: make(chan struct{}), t: t}
	s.enter, s.release = sync.OnceFunc(func() { close(s.entered) }), sync.OnceFunc(func() { close(s.released) })
	return s
}

// Enter blocks its caller.
func (s *Stall) Enter() {
	s.enter()
	select {
	case <-s.released:
	case <-s.t.Context().Done():
	}
}

// AwaitEntry returns once a goroutine has entered.
func (s *Stall) AwaitEntry() {
	s.t.Helper()
	select {
	case <-s.entered:
	case <-Context(s.t).Done():
		s.t.Fatal("nothing reached the stall")
	}
}

// Release lets everyone pass, from now on.
func (s *Stall) Release() { s.release() }
