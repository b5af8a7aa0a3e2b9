// Package session is the conversation between two members on one connection:
// it keeps each informed of the other's version vector, and notices silence.
package session

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/proto"
)

const (
	heartbeatInterval = 1500 * time.Millisecond
	// A change waits this long to be announced, so that a burst costs one update.
	announceDelay = 100 * time.Millisecond
	maxOrigins    = 1 << 20
)

// ErrEnded says that the connection to a member was lost.
var ErrEnded = errors.New("the connection ended")

// Session is one connection to a member. Two daemons that run with one key
// have a session each.
type Session struct {
	Peer     peer.ID
	Instance proto.Instance
	Conn     network.Conn
	Began    time.Time

	table  *Table
	ctx    context.Context
	cancel context.CancelFunc
	frames *proto.Framer
	pulse  pulse
	lacked atomic.Bool // the peer was told that a chunk is not here

	updated background.Signal // raised when the peer's vector has risen

	sendMu sync.Mutex    // guards writes to frames, and the two below
	told   folder.Vector // our vector, as far as the peer knows it
	sent   proto.Serial

	mu       sync.Mutex
	theirs   folder.Vector
	received proto.Serial // 0 while theirs is not known
	offset   time.Duration
	useful   time.Time
}

// Context ends with the session.
func (s *Session) Context() context.Context { return s.ctx }

// Path returns how the connection travels.
func (s *Session) Path() link.Path { return link.PathOf(s.Conn.RemoteMultiaddr()) }

// End cuts the connection. It does not wait.
func (s *Session) End() { s.cancel() }

// Ended reports whether the session is over.
func (s *Session) Ended() bool { return s.ctx.Err() != nil || s.Conn.IsClosed() }

// hello exchanges digests. If they are equal, no vector need be sent.
func (s *Session) hello() error {
	vector := s.table.replica.Vector()
	ours, theirs := proto.Hello{Instance: s.table.Instance, Digest: vector.Digest()}, proto.Hello{}
	if err := s.frames.Send(&ours); err != nil {
		return err
	}
	if err := s.frames.Receive(&theirs); err != nil {
		return err
	}
	s.Instance, s.told, s.theirs = theirs.Instance, folder.Vector{}, folder.Vector{}
	if ours.Digest == theirs.Digest {
		s.told.Join(vector)
		s.theirs.Join(vector)
		s.sent, s.received = 1, 1
	}
	return nil
}

// Announce tells the peer our vector now, and returns the update that has it.
func (s *Session) Announce() (proto.Serial, error) {
	vector := s.table.replica.Vector() // it can take long: heartbeats must not wait for it
	s.sendMu.Lock()
	defer s.sendMu.Unlock()
	risen := vector.Since(s.told)
	if len(risen) == 0 && s.sent > 0 {
		return s.sent, nil
	}
	s.told.Join(risen)
	s.sent++
	return s.sent, s.frames.Send(&proto.Update{Serial: s.sent, Risen: risen, Stocked: s.lacked.Swap(false)})
}

func (s *Session) send(update *proto.Update) error {
	s.sendMu.Lock()
	defer s.sendMu.Unlock()
	return s.frames.Send(update)
}

func (s *Session) announceChanges() error {
	for {
		changed, stocked := s.table.replica.Changed(), s.table.Stocked.Next()
		if _, err := s.Announce(); err != nil {
			return err
		}
		select {
		case <-changed:
		case <-stocked:
		case <-s.ctx.Done():
			return nil
		}
		if !background.Sleep(s.ctx, announceDelay) {
			return nil
		}
		if s.lacked.Swap(false) {
			if err := s.send(&proto.Update{Stocked: true}); err != nil {
				return err
			}
		}
	}
}

// Lacked notes that the peer may be about to hear that a chunk is not here, so
// that it is told when content next arrives.
func (s *Session) Lacked() { s.lacked.Store(true) }

func (s *Session) beat() error {
	for {
		if err := s.send(&proto.Update{Clock: time.Now().UnixMilli()}); err != nil {
			return err
		}
		if !background.Sleep(s.ctx, heartbeatInterval) {
			return nil
		}
	}
}

// listen never calls the replica, so a busy one does not make the peer seem silent.
func (s *Session) listen() error {
	for {
		var update proto.Update
		if err := s.frames.Receive(&update); err != nil {
			return err
		}
		if err := s.take(&update); err != nil {
			return err
		}
		if update.Stocked {
			s.table.Offered.Raise()
		}
	}
}

func (s *Session) take(update *proto.Update) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if update.Clock != 0 {
		s.offset = time.Until(time.UnixMilli(update.Clock))
	}
	if update.Serial == 0 {
		return nil
	}
	if s.theirs.Join(update.Risen); update.Serial != s.received+1 || len(s.theirs) > maxOrigins {
		return fmt.Errorf("%w: update %d follows %d, with %d origins", wire.ErrMalformed, update.Serial, s.received, len(s.theirs))
	}
	s.received++
	s.updated.Raise()
	return nil
}

// Vector returns the peer's vector, once the given update has arrived. The
// first update is 1.
func (s *Session) Vector(ctx context.Context, after proto.Serial) (folder.Vector, error) {
	for {
		updated := s.updated.Next()
		if vector, serial := s.Known(); serial >= max(after, 1) {
			return vector, nil
		}
		select {
		case <-updated:
		case <-s.ctx.Done():
			return nil, ErrEnded
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Known returns a copy of the peer's vector as last heard, and the update that
// brought it, which is 0 if none has come.
func (s *Session) Known() (folder.Vector, proto.Serial) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.theirs), s.received
}

// ClockOffset returns how far the peer's clock is ahead of ours.
func (s *Session) ClockOffset() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.offset
}

// MarkUseful notes that the peer has just supplied changes or content, and so
// is the likeliest to have what is wanted next.
func (s *Session) MarkUseful() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.useful = time.Now()
}

// Useful returns the time of the last MarkUseful.
func (s *Session) Useful() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.useful
}
