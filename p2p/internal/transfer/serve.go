package transfer

import (
	"slices"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/session"
)

const servePatience = 2 * time.Minute

// serve answers one request after another on a stream.
func (e *Exchange) serve(s *session.Session, stream *session.Stream) {
	stream.Patience = servePatience
	frames := proto.NewFramer(stream)
	for {
		kind, body, err := frames.Next(proto.KindGet, proto.KindHave, proto.KindHolds)
		if err != nil {
			return
		}
		if kind == proto.KindHolds {
			err = e.answerHolds(frames, body)
		} else {
			err = e.answerChunks(s, frames, kind, body)
		}
		if err != nil {
			return
		}
	}
}

func (e *Exchange) answerHolds(frames *proto.Framer, body []byte) error {
	var request proto.Holds
	if err := request.Decode(body); err != nil {
		return err
	}
	return frames.Send(&proto.Answers{Yes: e.holds(request.Refs)})
}

func (e *Exchange) answerChunks(s *session.Session, frames *proto.Framer, kind proto.Kind, body []byte) error {
	var request proto.Get
	if err := request.Decode(body); err != nil {
		return err
	}
	if kind == proto.KindHave {
		answers := proto.Answers{Yes: make([]bool, len(request.IDs))}
		for i, id := range request.IDs {
			answers.Yes[i] = e.chunks.HasChunk(id)
		}
		if slices.Contains(answers.Yes, false) {
			s.Lacked()
		}
		return frames.Send(&answers)
	}
	var packed []byte
	for _, id := range request.IDs {
		var answer []byte
		if request.Deltas && e.deltas != nil {
			answer = e.deltas.Delta(id)
		}
		if answer == nil {
			packed = e.packed(s, id, packed)
			answer = packed
		}
		if err := frames.Put(proto.KindChunk, answer); err != nil {
			return err
		}
	}
	return frames.Flush()
}

// packed returns nothing for a chunk that is missing or damaged.
func (e *Exchange) packed(s *session.Session, id chunk.ID, buffer []byte) []byte {
	packed, err := e.chunks.Packed(id, buffer)
	if err != nil {
		s.Lacked()
		return nil
	}
	return packed
}
