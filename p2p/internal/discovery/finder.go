// Package discovery keeps a device connected to the other members: it decides whom
// to dial and where, and makes this device's own addresses known.
package discovery

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/p2p/internal/admission"
	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/contact"
	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/roster"
	"github.com/movefs/movefs/p2p/internal/session"
)

const (
	// For this long after it is first dialled, a member that is not connected may yet
	// answer, and is worth waiting for.
	arrivalTime  = 1500 * time.Millisecond
	saveInterval = 10 * time.Minute
	maxHints     = 16
)

// Options configure a Finder.
type Options struct {
	Host      *link.Host
	Tasks     *background.Group
	Roster    *roster.Roster
	Table     *session.Table
	Settings  contact.Settings
	Greet     func(network.Conn) // starts the handshake
	Profile   roster.Profile     // this device's, without addresses
	Peers     []ma.Multiaddr     // given by the user
	Discovery bool
	Logger    *slog.Logger
}

// Finder looks for members.
type Finder struct {
	o        Options
	book     *contact.Book
	dialer   *link.Dialer
	news     background.Signal
	restart  background.Signal
	expected atomic.Pointer[time.Time]
}

// New returns a Finder that does nothing until Start.
func New(o Options) (*Finder, error) {
	book, err := contact.Open(o.Settings)
	if err != nil {
		return nil, err
	}
	f := &Finder{o: o, book: book}
	f.dialer = link.NewDialer(o.Host, f.targets, o.Greet)
	o.Table.ForEach(f.remember)
	o.Table.ForEach(f.reserve)
	return f, nil
}

// Start begins looking, once the host listens.
func (f *Finder) Start() {
	f.Restart()
	if err := f.Describe(); err != nil {
		f.o.Logger.Warn("cannot publish this device's addresses", "error", err)
	}
	f.o.Tasks.Go(func() { f.dialer.Run(f.o.Tasks.Context()) })
	f.o.Tasks.Go(f.forwardNews)
	f.o.Tasks.Go(func() { (&presence{Finder: f}).run(f.o.Tasks.Context()) })
}

// Restart drops what was under way and looks afresh, as after a pause.
func (f *Finder) Restart() {
	f.expected.Store(new(time.Now()))
	f.dialer.Restart()
	f.restart.Raise()
	f.news.Raise()
}

// forwardNews wakes the dialer and the readers of News whenever a session, the
// membership or a dial has changed.
func (f *Finder) forwardNews() {
	for {
		sessions, members, attempts := f.o.Table.Changed.Next(), f.o.Roster.Changed.Next(), f.dialer.Finished.Next()
		f.dialer.Wake()
		f.news.Raise()
		select {
		case <-sessions:
		case <-members:
		case <-attempts:
		case <-f.o.Tasks.Context().Done():
			return
		}
	}
}

// News returns a channel that is closed when Absent or Tried may have changed.
func (f *Finder) News() <-chan struct{} { return f.news.Next() }

// Hurry has every absent member dialled afresh, and returns the time to give to Tried.
func (f *Finder) Hurry() time.Time { return f.dialer.Hurry() }

// Tried reports whether a dial to a device, by every path there is now, has
// begun and ended since a time.
func (f *Finder) Tried(id peer.ID, since time.Time) bool {
	untried := func(relay *session.Session) bool { return !f.dialer.Tried(id, relay.Began.Add(relayWarmUp)) }
	return f.dialer.Tried(id, since) && !slices.ContainsFunc(f.relays(f.o.Roster.View()), untried)
}

// Absent returns the other members that are not connected.
func (f *Finder) Absent() []peer.ID {
	return slices.DeleteFunc(f.o.Roster.View().Members(), func(id peer.ID) bool {
		return id == f.o.Roster.Self() || f.o.Table.With(id) != nil
	})
}

// Expect has absent members dialled at once, and AwaitArrival wait for those dials.
func (f *Finder) Expect() { f.expected.Store(new(f.dialer.Hurry())) }

// AwaitArrival reports whether there is a session besides the known ones. It
// waits for one while the dials after a Restart or an Expect are under way.
func (f *Finder) AwaitArrival(ctx context.Context, known []*session.Session) bool {
	since := *f.expected.Load()
	for {
		news, left := f.News(), arrivalTime-time.Since(since)
		coming := slices.ContainsFunc(f.Absent(), func(id peer.ID) bool { return !f.Tried(id, since) })
		if f.o.Table.HasOtherThan(known) {
			return true
		}
		if !coming || left <= 0 || f.o.Host.Paused() || !background.Await(ctx, news, left) {
			return false
		}
	}
}

// Contact returns what is remembered of a device.
func (f *Finder) Contact(id peer.ID) contact.Contact { return f.book.Get(id) }

// Hint adds addresses at which a device may be.
func (f *Finder) Hint(info peer.AddrInfo) {
	f.book.Note(info.ID, func(c *contact.Contact) {
		// Announcements can come out of order, so older ones are kept too.
		hints := distinct(info.Addrs, c.Hints)
		c.Hints = hints[:min(len(hints), maxHints)]
	})
	f.dialer.Hurry()
}

// Refused notes why a handshake with a device of this folder gave no session.
func (f *Finder) Refused(id peer.ID, reason error) {
	if !slices.Contains(f.o.Roster.View().Devices(), id) {
		return
	}
	old := f.book.Get(id)
	if !errors.Is(reason, admission.ErrRemoved) {
		f.book.Note(id, func(c *contact.Contact) { c.Problem = reason })
		if old.Problem == nil {
			f.o.Logger.Warn("cannot sync with a member", "device", id, "error", reason)
		}
	} else if !old.Told {
		f.book.Note(id, func(c *contact.Contact) { c.Told = true })
		f.save(id)
	}
}

// remember keeps a session's contact up to date.
func (f *Finder) remember(s *session.Session) {
	f.o.Logger.Info("connected", "device", f.o.Roster.View().Name(s.Peer), "address", s.Conn.RemoteMultiaddr().String())
	for ended := false; ; ended = !background.Sleep(s.Context(), saveInterval) {
		theirs, serial := s.Known()
		f.book.Note(s.Peer, func(c *contact.Contact) {
			c.LastSeen, c.Problem, c.Told = s.Traffic().Heard, nil, c.Told && ended
			if serial > 0 {
				c.Digest = theirs.Digest()
			}
			if s.Conn.Stat().Direction == network.DirOutbound && s.Path() != link.PathRelay {
				c.Dialled = []ma.Multiaddr{s.Conn.RemoteMultiaddr()}
			}
		})
		if f.save(s.Peer); ended {
			break
		}
	}
	f.o.Logger.Info("disconnected", "device", f.o.Roster.View().Name(s.Peer))
}

func (f *Finder) save(id peer.ID) {
	if err := f.book.Save(id); err != nil {
		f.o.Logger.Debug("cannot store a contact", "device", id, "error", err)
	}
}

// reserve waits until a session's peer is known to be a relay, and then keeps a
// reservation there, by which other members can dial this device.
func (f *Finder) reserve(s *session.Session) {
	for s.Path() != link.PathRelay {
		changed := f.o.Roster.Changed.Next()
		if f.o.Roster.View().Profile(s.Peer).Relay {
			defer time.AfterFunc(relayWarmUp, f.dialer.Wake).Stop()
			f.o.Host.KeepReservation(s.Context(), s.Peer)
			return
		}
		select {
		case <-changed:
		case <-s.Context().Done():
			return
		}
	}
}
