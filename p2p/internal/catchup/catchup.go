// Package catchup fills the gaps that version vectors expose.
package catchup

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/session"
)

const (
	// Changes that a member announces are usually on their way by gossip. A pull would
	// fetch them twice, so it waits gossipGrace, and up to maxGossipGrace while live
	// batches are still being applied.
	gossipGrace    = 100 * time.Millisecond
	maxGossipGrace = 3 * time.Second

	firstRetry = 250 * time.Millisecond
	lastRetry  = 4 * time.Second
	patience   = 2 * time.Minute
)

// Replica makes and applies catch-ups.
type Replica interface {
	Vector() folder.Vector
	Changed() <-chan struct{}
	SendChanges(since folder.Vector, send func(part []byte) error) error
	ReceiveChanges(next func() ([]byte, error)) error
}

// Syncer pulls from members that are ahead, and serves those that are behind.
type Syncer struct {
	replica  Replica
	packer   *proto.Packer
	busy     func() bool
	isMember func(peer.ID) bool
	logger   *slog.Logger
	turns    turns

	mu      sync.Mutex
	pullers map[*session.Session]*puller
}

// puller is the state of catching up in one session.
type puller struct {
	urged   chan struct{} // capacity 1: someone is waiting, so skip the grace
	failed  background.Signal
	failure error // of the last pull; guarded by Syncer.mu
}

// New returns a Syncer for the sessions of table. busy reports whether live
// batches are waiting to be applied. isMember must take into account all that
// the replica holds when it is called.
func New(table *session.Table, replica Replica, busy func() bool, isMember func(peer.ID) bool, logger *slog.Logger) (*Syncer, error) {
	packer, err := proto.NewPacker(proto.MaxPartBytes)
	if err != nil {
		return nil, err
	}
	y := &Syncer{replica: replica, packer: packer, busy: busy, isMember: isMember, logger: logger, pullers: map[*session.Session]*puller{}}
	table.Handle(proto.ChangesProtocol, y.serve)
	table.ForEach(y.follow)
	return y, nil
}

func (y *Syncer) puller(s *session.Session) *puller {
	y.mu.Lock()
	defer y.mu.Unlock()
	p := y.pullers[s]
	if p == nil {
		p = &puller{urged: make(chan struct{}, 1)}
		y.pullers[s] = p
		context.AfterFunc(s.Context(), func() {
			y.mu.Lock()
			defer y.mu.Unlock()
			delete(y.pullers, s)
		})
	}
	return p
}

// Failure returns why the last catch-up from a session failed, or nil.
func (y *Syncer) Failure(s *session.Session) error {
	p := y.puller(s)
	y.mu.Lock()
	defer y.mu.Unlock()
	return p.failure
}

// report records the outcome of a pull. Of a run of failures, it logs the first.
func (y *Syncer) report(s *session.Session, p *puller, err error) {
	y.mu.Lock()
	repeated := p.failure != nil
	p.failure = err
	y.mu.Unlock()
	if err != nil {
		p.failed.Raise()
	}
	if err != nil && !repeated {
		y.logger.Warn("cannot catch up", "device", s.Peer, "error", err)
	}
}

func (y *Syncer) covers(target folder.Vector) bool { return y.replica.Vector().Covers(target) }

// follow pulls whatever a session's peer announces, until the session ends. The first
// vector is pulled at once, since gossip brings nothing from before a session.
func (y *Syncer) follow(s *session.Session) {
	ctx, p, retry := s.Context(), y.puller(s), firstRetry
	for seen := proto.Serial(0); ; {
		if _, err := s.Vector(ctx, seen+1); err != nil {
			return
		}
		target, serial := s.Known()
		if seen > 0 {
			y.awaitGossip(ctx, p, target)
		}
		err := y.catchUp(s, target)
		if s.Ended() {
			return
		}
		if y.report(s, p, err); err == nil {
			seen, retry = serial, firstRetry
		} else {
			background.Sleep(ctx, retry)
			retry = min(2*retry, lastRetry)
		}
	}
}

// awaitGossip gives live batches the time to bring the replica up to target. It
// returns early if someone is waiting in Reach.
func (y *Syncer) awaitGossip(ctx context.Context, p *puller, target folder.Vector) {
	for began := time.Now(); !y.covers(target) && time.Since(began) < maxGossipGrace; {
		if !background.Await(ctx, p.urged, gossipGrace) || !y.busy() {
			return
		}
	}
}

// Reach returns once this device has all that a session's peer had as of an
// update. It fails if the connection ends or the changes cannot be taken.
func (y *Syncer) Reach(ctx context.Context, s *session.Session, after proto.Serial) error {
	target, err := s.Vector(ctx, after)
	if err != nil {
		return err
	}
	p := y.puller(s)
	failed := p.failed.Next()
	for changed := y.replica.Changed(); !y.covers(target); changed = y.replica.Changed() {
		select {
		case p.urged <- struct{}{}:
		default:
		}
		select {
		case <-changed:
		case <-failed:
			if err := y.Failure(s); err != nil {
				return err
			}
			failed = p.failed.Next()
		case <-s.Context().Done():
			return session.ErrEnded
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// catchUp pulls when its turn comes, unless target is reached some other way first.
func (y *Syncer) catchUp(s *session.Session, target folder.Vector) error {
	reached := func() bool { return y.covers(target) }
	turn := y.turns.take(s.Context(), reached)
	if turn == nil {
		return nil
	}
	err := y.pull(s, turn, false, y.replica.ReceiveChanges)
	y.turns.finish(turn)
	switch {
	case reached():
		return nil
	case err == nil:
		return errors.New("it sent fewer changes than it announced")
	}
	return err
}

// PullAll passes to receive a catch-up of all the records of a session's peer.
func (y *Syncer) PullAll(ctx context.Context, s *session.Session, receive func(next func() ([]byte, error)) error) error {
	turn := y.turns.take(ctx, func() bool { return false })
	if turn == nil {
		return ctx.Err()
	}
	defer y.turns.finish(turn)
	return y.pull(s, turn, true, receive)
}

func (y *Syncer) pull(s *session.Session, turn *turn, all bool, receive func(next func() ([]byte, error)) error) error {
	after, err := s.Announce()
	if err != nil {
		return err
	}
	stream, err := s.Open(turn.ctx, proto.ChangesProtocol)
	if err != nil {
		return err
	}
	defer stream.Abort()
	defer stream.Bind(turn.ctx)()
	stream.Patience = patience
	frames := proto.NewFramer(stream)
	if err := frames.Send(&proto.Pull{After: after, All: all}); err != nil {
		return err
	}
	return receive(func() ([]byte, error) {
		resume := y.turns.block(turn)
		_, packed, err := frames.Next(proto.KindPart)
		if resume(); err != nil {
			return nil, fmt.Errorf("receiving changes: %w", err)
		}
		s.MarkUseful()
		return y.packer.Unpack(packed)
	})
}
