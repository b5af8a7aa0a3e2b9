package batch

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/wire"
)

// SendChanges sends a catch-up: the records in state that a replica with the
// vector since lacks, in parts of about partBytes. State must not change meanwhile.
func SendChanges(state folder.Reader, since folder.Vector, partBytes int, send func(part []byte) error) error {
	have, err := record.ReadProgress(state)
	if err != nil {
		return err
	}
	var floor folder.Vector
	if !since.Covers(have.Floor) {
		since, floor = nil, have.Floor
	}
	gives := have.Vector.Since(since)
	s := sender{state: state, since: since, partBytes: partBytes, send: send, part: start(since.Shared(have.Vector), gives, floor)}
	for _, origin := range slices.Sorted(maps.Keys(gives)) {
		from := record.DotKey(folder.Dot{Origin: origin, Seq: since[origin] + 1})
		if err := state.Scan(record.DotPrefix(origin), from, s.visit); err != nil || s.failure != nil {
			return cmp.Or(err, s.failure)
		}
	}
	return send(s.part.Bool(lastTag, true))
}

type sender struct {
	state     folder.Reader
	since     folder.Vector
	partBytes int
	send      func([]byte) error
	part      wire.Message
	failure   error
}

// visit sends the record that a dot leads to. A record may have several dots, and
// is sent at the first that the receiver lacks.
func (s *sender) visit(dotKey string, key []byte) bool {
	stored, err := s.state.Get(string(key))
	var d wire.Decoder
	r := record.DecodeSent(&d, stored)
	if err == nil && len(r.Shared) == 0 || d.Err() != nil {
		err = fmt.Errorf("the stored record %q is missing or damaged; run movefs fsck --repair", key)
	}
	if first, _ := r.Dots.FirstBeyond(s.since); err == nil && record.DotKey(first) == dotKey {
		r.Key = string(key)
		if s.part = s.part.Item(recordTag, r.Encode()); len(s.part) >= s.partBytes {
			err, s.part = s.send(s.part), nil
		}
	}
	s.failure = err
	return err == nil
}
