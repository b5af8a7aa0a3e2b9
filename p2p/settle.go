package p2p

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/session"
)

// settleHere makes all that the replica holds visible, and returns the digest of
// the vector that this is sure to cover.
func (n *Node) settleHere(ctx context.Context) (proto.Digest, error) {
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

// askToSettle has a member take this device's changes and settle, and then
// takes the member's. It returns session.ErrEnded if the connection was lost.
func (n *Node) askToSettle(ctx context.Context, s *session.Session, changesOnly bool) (*proto.Settled, error) {
	answer, err := exchangeSettle(ctx, s, changesOnly)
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

func exchangeSettle(ctx context.Context, s *session.Session, changesOnly bool) (*proto.Settled, error) {
	after, err := s.Announce()
	if err != nil {
		return nil, err
	}
	stream, err := s.Open(ctx, proto.SettleProtocol)
	if err != nil {
		return nil, err
	}
	defer stream.Abort()
	defer stream.Bind(ctx)()
	frames, answer := proto.NewFramer(stream), new(proto.Settled)
	if err := frames.Send(&proto.Settle{After: after, ChangesOnly: changesOnly}); err != nil {
		return nil, err
	}
	return answer, frames.Receive(answer)
}

func (n *Node) serveSettle(s *session.Session, stream *session.Stream) {
	frames := proto.NewFramer(stream)
	var request proto.Settle
	if frames.Receive(&request) != nil {
		return
	}
	ctx, cancel := context.WithCancel(s.Context())
	defer cancel()
	n.tasks.Go(func() {
		defer cancel()
		_, _ = io.Copy(io.Discard, stream) // ends when the asker gives up
	})
	answer, err := n.settleFor(ctx, s, request)
	if err != nil {
		answer = &proto.Refusal{Text: err.Error()}
	}
	if ctx.Err() == nil {
		_ = frames.Send(answer) // the asker notices
	}
}

func (n *Node) settleFor(ctx context.Context, s *session.Session, request proto.Settle) (proto.Message, error) {
	err := n.syncer.Reach(ctx, s, request.After)
	if err != nil {
		return nil, err
	}
	answer := new(proto.Settled)
	if !request.ChangesOnly {
		if answer.Shown, err = n.settleHere(ctx); err != nil {
			answer.Problem = err.Error()
		}
	}
	answer.After, err = s.Announce()
	return answer, err
}
