package catchup

import (
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/session"
)

// serve answers one Pull with the changes that the peer's vector lacks.
func (y *Syncer) serve(s *session.Session, stream *session.Stream) {
	stream.Patience = patience
	frames := proto.NewFramer(stream)
	var request proto.Pull
	if frames.Receive(&request) != nil {
		return
	}
	since, err := s.Vector(s.Context(), request.After)
	if err != nil {
		return
	}
	if request.All {
		since = nil
	}
	var packed []byte
	var broken error
	err = y.replica.SendChanges(since, func(part []byte) error {
		// By the first part the replica has taken its snapshot. That may hold the peer's
		// removal and changes made after it, so membership is checked again here.
		if packed == nil && !y.isMember(s.Peer) {
			broken = session.ErrEnded
			return broken
		}
		packed = y.packer.Pack(packed[:0], part)
		broken = frames.Put(proto.KindPart, packed)
		return broken
	})
	// A write that fails leaves nobody to tell, and the peer pulls again.
	if err == nil {
		_ = frames.Flush()
	} else if broken == nil {
		y.logger.Error("cannot send changes", "device", s.Peer, "error", err)
		_ = frames.Send(&proto.Refusal{Text: "it cannot read its changes: " + err.Error()})
	}
}
