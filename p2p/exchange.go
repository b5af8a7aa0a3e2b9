package p2p

import (
	"context"
	"errors"
	"fmt"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/session"
)

// Exchange is one round of Wait with one connected member. It returns nil once
// that has and shows this device's changes, has the content that it wants, and
// has published its open files, and its changes have arrived here.
func (n *Node) Exchange(ctx context.Context, member folder.DeviceID) error {
	return n.withSession(ctx, member, func(ctx context.Context, s *session.Session) error {
		answer, err := n.askToExchange(ctx, s, false)
		if err == nil && answer.Problem != "" {
			return errors.New(answer.Problem)
		}
		return err
	})
}

// showAll publishes open files, fetches the content that is wanted, and has the
// mount show it. It returns the digest of a vector that this is sure to cover.
func (n *Node) showAll(ctx context.Context) (proto.Digest, error) {
	select {
	case <-n.served:
	case <-ctx.Done():
		return proto.Digest{}, ctx.Err()
	}
	digest := n.config.Replica.Vector().Digest()
	n.refreshRoster()
	n.table.Expel()
	return digest, n.local.Settle(ctx)
}

// askToExchange sends a proto.Exchange: the member takes this device's changes and,
// unless changesOnly, runs showAll. Then this device takes the member's changes.
// It returns session.ErrEnded if the connection was lost.
func (n *Node) askToExchange(ctx context.Context, s *session.Session, changesOnly bool) (*proto.Exchanged, error) {
	answer, err := requestExchange(ctx, s, changesOnly)
	if refusal, refused := errors.AsType[*proto.Refusal](err); refused {
		return nil, fmt.Errorf("%s cannot take this device's changes: %w", n.roster.View().Name(s.Peer), refusal)
	}
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case err != nil:
		s.End() // if it is not lost already, it is of no use
		return nil, session.ErrEnded
	}
	if err := n.syncer.Reach(ctx, s, answer.After); err != nil {
		return nil, fmt.Errorf("cannot take the changes of %s: %w", n.roster.View().Name(s.Peer), err)
	}
	return answer, nil
}

func requestExchange(ctx context.Context, s *session.Session, changesOnly bool) (*proto.Exchanged, error) {
	after, err := s.Announce()
	if err != nil {
		return nil, err
	}
	stream, err := s.Open(ctx, proto.ExchangeProtocol)
	if err != nil {
		return nil, err
	}
	defer stream.Abort()
	defer stream.Bind(ctx)()
	frames, answer := proto.NewFramer(stream), new(proto.Exchanged)
	if err := frames.Send(&proto.Exchange{After: after, ChangesOnly: changesOnly}); err != nil {
		return nil, err
	}
	return answer, frames.Receive(answer)
}

func (n *Node) serveExchange(s *session.Session, stream *session.Stream) {
	frames := proto.NewFramer(stream)
	var request proto.Exchange
	if frames.Receive(&request) != nil {
		return
	}
	ctx, cancel := n.whileAsked(s, stream)
	defer cancel()
	answer, err := n.exchangeFor(ctx, s, request)
	if err != nil {
		answer = &proto.Refusal{Text: err.Error()}
	}
	if ctx.Err() == nil {
		_ = frames.Send(answer) // the asker notices
	}
}

func (n *Node) exchangeFor(ctx context.Context, s *session.Session, request proto.Exchange) (proto.Message, error) {
	err := n.syncer.Reach(ctx, s, request.After)
	if err != nil {
		return nil, err
	}
	answer := new(proto.Exchanged)
	if !request.ChangesOnly {
		if answer.Shown, err = n.showAll(ctx); err != nil {
			answer.Problem = err.Error()
		}
	}
	answer.After, err = s.Announce()
	return answer, err
}
