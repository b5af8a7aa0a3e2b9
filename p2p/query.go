package p2p

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/session"
)

// A stream of holdingsProtocol carries one question and its answer, each after its
// length as 4 big-endian bytes. They are opaque here: see
// internal/contentsync/internal/pb/holdings.proto.
const (
	holdingsProtocol protocol.ID = "/movefs/holdings/1"
	maxQueryBytes                = 4 << 20
)

// ErrDisconnected says that a member is not connected, or was lost during a call.
var ErrDisconnected = session.ErrEnded

// Answerer is a Local that answers Query.
type Answerer interface {
	// Answer must return soon after ctx ends, as it does when the asker leaves.
	Answer(ctx context.Context, question []byte) ([]byte, error)
}

// Query returns a member's answer to a question about the content that it holds.
// It waits for as long as the member stays connected. The error wraps
// errors.ErrUnsupported if the member's build takes no questions.
func (n *Node) Query(ctx context.Context, member folder.DeviceID, question []byte) (answer []byte, err error) {
	err = n.withSession(ctx, member, func(ctx context.Context, s *session.Session) error {
		stream, err := s.Open(ctx, holdingsProtocol)
		if err != nil {
			return err
		}
		defer stream.Abort()
		defer stream.Bind(ctx)()
		if err := stream.Agree(); err != nil {
			return err
		}
		if err := writeSized(stream, question); err != nil {
			return err
		}
		if answer, err = readSized(stream); errors.Is(err, io.EOF) {
			return errors.New("it gave no answer; its log says why")
		}
		return err
	})
	return answer, err
}

// withSession runs work, for as long as the node does, on the session with a member.
func (n *Node) withSession(ctx context.Context, member folder.DeviceID, work func(context.Context, *session.Session) error) error {
	id, _ := peer.Decode(string(member)) // a bad ID has no session
	s := n.table.With(id)
	if s == nil {
		return ErrDisconnected
	}
	both, cancel := background.Both(ctx, s.Context())
	defer cancel()
	err := errClosed
	n.tasks.Do(func() { err = work(both, s) })
	switch {
	case err != nil && ctx.Err() != nil:
		return ctx.Err()
	case err != nil && s.Ended():
		return ErrDisconnected
	}
	return err
}

func (n *Node) serveQuery(s *session.Session, stream *session.Stream) {
	question, err := readSized(stream)
	if err != nil {
		return
	}
	ctx, cancel := n.whileAsked(s, stream)
	defer cancel()
	select {
	case <-n.served:
	case <-ctx.Done():
		return
	}
	answerer, answers := n.local.(Answerer)
	if !answers {
		return
	}
	if answer, err := answerer.Answer(ctx, question); err == nil {
		_ = writeSized(stream, answer) // the asker notices
	} else if ctx.Err() == nil {
		n.config.Logger.Warn("cannot tell a member what is held here", "device", s.Peer, "error", err)
	}
}

// whileAsked returns a context that ends when the asker gives up on a stream
// whose request has been read.
func (n *Node) whileAsked(s *session.Session, stream *session.Stream) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(s.Context())
	n.tasks.Go(func() {
		defer cancel()
		_, _ = io.Copy(io.Discard, stream) // any end will do
	})
	return ctx, cancel
}

func writeSized(w io.Writer, body []byte) error {
	_, err := w.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(body))), body...))
	return err
}

func readSized(r io.Reader) ([]byte, error) {
	var size uint32
	if err := binary.Read(r, binary.BigEndian, &size); err != nil {
		return nil, err
	}
	if size > maxQueryBytes {
		return nil, fmt.Errorf("%w: a question or answer of %d bytes", wire.ErrMalformed, size)
	}
	body := make([]byte, size)
	_, err := io.ReadFull(r, body)
	return body, err
}
