package session

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/proto"
)

// Replica is what sessions report on.
type Replica interface {
	Vector() folder.Vector
	Changed() <-chan struct{}
}

// Table holds a device's sessions.
type Table struct {
	Instance proto.Instance
	// Changed is raised when a session begins or ends.
	Changed background.Signal
	// Offered is raised when a member connects or may have new content.
	Offered background.Signal
	// Stocked is for the caller to raise when content has arrived here.
	Stocked background.Signal

	host     *link.Host
	tasks    *background.Group
	replica  Replica
	isMember func(peer.ID) bool
	logger   *slog.Logger
	workers  []func(*Session)

	mu       sync.Mutex
	sessions []*Session // oldest first
}

// NewTable returns an empty table, in which only those that isMember accepts may be.
func NewTable(h *link.Host, tasks *background.Group, replica Replica, isMember func(peer.ID) bool, logger *slog.Logger) *Table {
	t := &Table{host: h, tasks: tasks, replica: replica, isMember: isMember, logger: logger}
	_, _ = rand.Read(t.Instance[:]) // never fails
	tasks.Every(pulseInterval, t.takePulses)
	return t
}

// ForEach has work run in a goroutine of its own for each session. Call it
// before the first session begins.
func (t *Table) ForEach(work func(*Session)) { t.workers = append(t.workers, work) }

// Handle serves a protocol to members.
func (t *Table) Handle(id protocol.ID, serve func(*Session, *Stream)) {
	t.host.Handle(id, func(stream network.Stream) {
		if s := t.find(func(s *Session) bool { return s.Conn == stream.Conn() }); s != nil {
			serve(s, s.adopt(stream))
		}
	})
}

// Handshake is a stream that may become a session's.
type Handshake struct {
	*proto.Framer
	session *Session
	stream  *Stream
}

// Prepare takes over a stream on which the handshake is to be held.
func (t *Table) Prepare(stream network.Stream) Handshake {
	s := &Session{Peer: stream.Conn().RemotePeer(), Conn: stream.Conn(), table: t}
	adopted := s.adopt(stream)
	s.frames = proto.NewFramer(adopted)
	return Handshake{Framer: s.frames, session: s, stream: adopted}
}

// Run holds the session that follows a good handshake, and returns when it ends.
func (t *Table) Run(h Handshake) error {
	s := h.session
	if err := s.hello(); err != nil {
		return err
	}
	s.Began = time.Now()
	s.pulse.take(s.Began)
	s.ctx, s.cancel = context.WithCancel(t.tasks.Context())
	defer s.End()
	if !t.add(s) {
		return nil
	}
	t.host.Admit(s.Conn)
	for _, loop := range []func() error{s.listen, s.beat, s.announceChanges} {
		t.tasks.Go(func() {
			defer s.End()
			if err := loop(); errors.Is(err, wire.ErrMalformed) {
				t.logger.Warn("a member sent a malformed message", "device", s.Peer, "error", err)
			}
		})
	}
	for _, work := range t.workers {
		t.tasks.Go(func() { work(s) })
	}
	t.Changed.Raise()
	t.Offered.Raise()
	<-s.ctx.Done()
	link.Drop(s.Conn)
	t.remove(s)
	return nil
}

// add checks membership under the lock, so that no removal slips between the
// handshake and Expel.
func (t *Table) add(s *Session) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.isMember(s.Peer) || slices.ContainsFunc(t.sessions, func(old *Session) bool { return old.Conn == s.Conn }) {
		return false
	}
	// Of two sessions with one daemon, the device with the lower ID keeps the
	// better path, or else the newer.
	for _, old := range t.sessions {
		if old.Peer != s.Peer || old.Instance != s.Instance || old.Ended() || s.Conn.LocalPeer() > s.Peer {
			continue
		}
		if old.Path() < s.Path() && old.lively() {
			return false
		}
		old.End()
	}
	t.sessions = append(t.sessions, s)
	return true
}

func (s *Session) lively() bool { return time.Since(s.Traffic().Heard) < 2*heartbeatInterval }

func (t *Table) remove(s *Session) {
	t.mu.Lock()
	t.sessions = slices.DeleteFunc(t.sessions, func(other *Session) bool { return other == s })
	t.mu.Unlock()
	t.Changed.Raise()
}

// Expel ends the sessions of those who are no longer members.
func (t *Table) Expel() {
	for _, s := range t.All() {
		if !t.isMember(s.Peer) {
			s.End()
			link.Drop(s.Conn)
		}
	}
}

func (t *Table) takePulses() {
	now := time.Now()
	for _, s := range t.All() {
		if !s.pulse.take(now) {
			t.logger.Info("a member fell silent", "device", s.Peer)
			s.End()
		}
	}
}

// All returns the live sessions, oldest first.
func (t *Table) All() []*Session {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(t.sessions), (*Session).Ended)
}

// HasOtherThan reports whether a session has begun that is not among known.
func (t *Table) HasOtherThan(known []*Session) bool {
	return t.find(func(s *Session) bool { return !slices.Contains(known, s) }) != nil
}

// With returns the newest live session with a device, or nil.
func (t *Table) With(id peer.ID) *Session {
	return t.find(func(s *Session) bool { return s.Peer == id })
}

func (t *Table) find(match func(*Session) bool) *Session {
	for _, s := range slices.Backward(t.All()) {
		if match(s) {
			return s
		}
	}
	return nil
}

// Cloned reports whether two daemons with a device's key are connected. The
// session of one that crashed lingers, but is not heard from again.
func (t *Table) Cloned(id peer.ID) bool {
	newest := t.With(id)
	return newest != nil && t.find(func(s *Session) bool {
		return s.Peer == id && s.Instance != newest.Instance && s.Traffic().Heard.After(newest.Began.Add(2*pulseInterval))
	}) != nil
}
