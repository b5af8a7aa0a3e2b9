package session

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multistream"

	"github.com/movefs/movefs/p2p/internal/link"
)

const writeStepBytes = 512 << 10

// Stream is a stream of a session. Its bytes count as signs of life.
type Stream struct {
	network.Stream
	// Patience is how long one read or write may make no progress; 0 is for
	// as long as the session lasts.
	Patience time.Duration

	pulse *pulse
}

// Open starts a stream to the peer.
func (s *Session) Open(ctx context.Context, id protocol.ID) (*Stream, error) {
	stream, err := link.Open(ctx, s.Conn, id)
	if err != nil {
		return nil, err
	}
	return s.adopt(stream), nil
}

// Agree waits until the peer has accepted the protocol, and gives errors.ErrUnsupported
// if its build lacks that. Call it before the first write: a peer that does not know
// the protocol would take those bytes for another offer, and could reset the stream unheard.
func (s *Stream) Agree() error {
	_, err := s.Read(nil)
	if errors.Is(err, multistream.ErrNotSupported[protocol.ID]{}) {
		return errors.ErrUnsupported
	}
	return err
}

func (s *Session) adopt(stream network.Stream) *Stream {
	return &Stream{Stream: stream, pulse: &s.pulse}
}

func (s *Stream) Read(p []byte) (int, error) {
	if s.Patience > 0 {
		_ = s.SetReadDeadline(time.Now().Add(s.Patience)) // if the stream has ended, Read says so
	}
	n, err := s.Stream.Read(p)
	s.pulse.received.Add(int64(n))
	return n, err
}

func (s *Stream) Write(p []byte) (written int, err error) {
	for step := range slices.Chunk(p, writeStepBytes) {
		if s.Patience > 0 {
			_ = s.SetWriteDeadline(time.Now().Add(s.Patience)) // if the stream has ended, Write says so
		}
		n, err := s.Stream.Write(step)
		s.pulse.sent.Add(int64(n))
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

// Abort ends the stream in both directions, and frees whoever is blocked on it.
func (s *Stream) Abort() {
	_ = s.Reset() // it is over either way
}

// Bind has the stream aborted when ctx ends, until release is called. release
// reports whether it came in time.
func (s *Stream) Bind(ctx context.Context) (release func() bool) {
	return context.AfterFunc(ctx, s.Abort)
}
