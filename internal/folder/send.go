package folder

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
)

// maxUnsent bounds the outbox. More than fit in a live batch go by catch-up.
const maxUnsent = 8192

// outbox holds what the next live batch will carry.
type outbox struct {
	keys     []string
	overflow bool
	from     Seq   // this origin's last change in the previous batch
	taken    Stamp // versions up to this one were in earlier batches

	// A batch names the origins that have advanced here since the last change in
	// the previous batch: whoever has that change has what came before it.
	advanced      map[crdt.Origin]bool
	advancedAfter map[crdt.Origin]bool // since the last local change
}

func newOutbox(have Vector) outbox {
	o := outbox{advanced: map[crdt.Origin]bool{}, advancedAfter: map[crdt.Origin]bool{}}
	for origin := range have {
		o.advancedAfter[origin] = true
	}
	return o
}

func (o *outbox) add(keys []string) {
	if len(keys) == 0 {
		return
	}
	if o.overflow = o.overflow || len(o.keys)+len(keys) > maxUnsent; o.overflow {
		o.keys = nil
	} else {
		o.keys = append(o.keys, keys...)
	}
	maps.Copy(o.advanced, o.advancedAfter)
	clear(o.advancedAfter)
}

// Live is the local changes since the last TakeLive.
type Live struct {
	Part    []byte
	Content []chunk.Ref // of the versions in Part that were made here
}

// TakeLive returns the next live batch. Its Part is nil if there is nothing to
// send, or more than maxBytes; others then get those changes by catch-up.
func (f *Folder) TakeLive(maxBytes int) (Live, error) {
	return view(f, func() (live Live, _ error) {
		o, me := f.outbox, f.config.Origin
		f.outbox.keys, f.outbox.overflow, f.outbox.advanced = nil, false, map[crdt.Origin]bool{}
		f.outbox.from, f.outbox.taken = f.ledger.vector[me], Stamp{Time: f.ledger.latest, Origin: me}
		if len(o.keys) == 0 || maxBytes == 0 {
			return Live{}, nil
		}
		needs := Vector{me: o.from}
		for _, origins := range [...]map[crdt.Origin]bool{o.advanced, o.advancedAfter} {
			for origin := range origins {
				needs[origin] = f.ledger.vector[origin]
			}
		}
		part := startBatch(needs, Vector{me: f.outbox.from}, nil)
		for _, r := range f.inOrderOfChange(o.keys) {
			if !r.exists() || len(part) > maxBytes { // reclaimed already, which only a catch-up can tell
				return Live{}, nil
			}
			part = appendRecord(part, r.key(), r.meta().dots, r.encodeShared())
			live.Content = append(live.Content, newContent(r, o.taken, me)...)
		}
		if live.Part = part.Bool(lastTag, true); len(live.Part) > maxBytes {
			return Live{}, nil
		}
		return live, nil
	})
}

// inOrderOfChange loads each record once, at the place of its last change. So a
// past comes before the file that no longer has it as a head.
func (f *Folder) inOrderOfChange(keys []string) (records []record) {
	loaded := make(map[string]bool, len(keys))
	for _, key := range slices.Backward(keys) {
		if !loaded[key] {
			loaded[key] = true
			records = append(records, f.record(key))
		}
	}
	slices.Reverse(records)
	return records
}

func newContent(r record, after Stamp, me crdt.Origin) (content []chunk.Ref) {
	var versions []version
	switch r := r.(type) {
	case *file:
		versions = r.heads
	case *past:
		versions = []version{r.version}
	}
	for _, v := range versions {
		if v.stamp.Origin == me && v.stamp.Compare(after) > 0 && v.content.Stored() {
			content = append(content, v.content)
		}
	}
	return content
}

// SendChanges sends a catch-up: the records in state that a replica with the
// vector since lacks, in parts of about partBytes. State must not change meanwhile.
func SendChanges(state Reader, since Vector, partBytes int, send func(part []byte) error) error {
	have, floor, err := readVectors(state)
	if err != nil {
		return err
	}
	gives := have.Since(since)
	if since.Covers(floor) {
		floor = nil
	} else {
		since, gives = nil, have
	}
	s := sender{state: state, since: since, partBytes: partBytes, send: send, part: startBatch(since, gives, floor)}
	for _, origin := range slices.Sorted(maps.Keys(gives)) {
		from := dotKey(dot{origin, since[origin] + 1})
		if err := state.Scan(dotTable+uintString(uint64(origin)), from, s.visit); err != nil || s.failure != nil {
			return cmp.Or(err, s.failure)
		}
	}
	return send(s.part.Bool(lastTag, true))
}

func readVectors(state Reader) (have, floor Vector, err error) {
	have = Vector{}
	err = state.Scan(vectorTable, vectorTable, func(key string, value []byte) bool {
		have[crdt.Origin(uintAt(key[len(vectorTable):]))] = Seq(uintAt(string(value)))
		return true
	})
	if err != nil {
		return nil, nil, err
	}
	data, err := state.Get(floorKey)
	if err != nil {
		return nil, nil, err
	}
	floor, err = DecodeVector(data)
	return have, floor, err
}

type sender struct {
	state     Reader
	since     Vector
	partBytes int
	send      func([]byte) error
	part      wire.Message
	failure   error
}

// visit sends the record of a dot, unless an earlier dot of it was due to.
func (s *sender) visit(dotted string, key []byte) bool {
	stored, err := s.state.Get(string(key))
	var d wire.Decoder
	var h header
	shared := decodeStored(&d, stored, &h, nil)
	if err == nil && len(shared) == 0 || d.Err() != nil {
		err = fmt.Errorf("the stored record %q is missing or damaged; run movefs fsck --repair", key)
	}
	if first, _ := h.dots.firstBeyond(s.since); err == nil && dotKey(first) == dotted {
		if s.part = appendRecord(s.part, string(key), h.dots, shared); len(s.part) >= s.partBytes {
			err, s.part = s.send(s.part), nil
		}
	}
	s.failure = err
	return err == nil
}
