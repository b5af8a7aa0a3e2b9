package folder

import (
	"fmt"

	"github.com/movefs/movefs/internal/wire"
)

// Part is a checked piece of a batch of records. A live batch has one part, and
// a catch-up as many as it needs. The first part says what the batch is.
type Part struct {
	First, Last bool

	needs Vector // what the receiver must have already
	gives Vector // what it has afterwards
	// floor is set on a batch of all records, sent because the receiver may hold
	// some that the sender has reclaimed.
	floor Vector

	records []received
	latest  Stamp
}

// The fields of a part.
const (
	firstTag  = 1
	lastTag   = 2
	needsTag  = 3
	givesTag  = 4
	floorTag  = 5
	recordTag = 6
)

// received is a record from another replica. One of the states is set.
type received struct {
	key   string
	dots  dots
	entry *entryState
	file  *fileState
	past  *version
	fact  *register[string]
}

func startBatch(needs, gives, floor Vector) wire.Message {
	return wire.Message(nil).Bool(firstTag, true).Bytes(needsTag, needs.Encode()).
		Bytes(givesTag, gives.Encode()).Bytes(floorTag, floor.Encode())
}

func appendRecord(part wire.Message, key string, ds dots, shared []byte) wire.Message {
	r := make(wire.Message, 0, len(shared)+len(key)+32)
	return part.Item(recordTag, r.Item(sharedTag, shared).Bytes(dotsTag, ds.encode()).String(keyTag, key))
}

// DecodePart reads and checks a part from another replica. Now bounds its stamps.
func DecodePart(data []byte, now Time) (Part, error) {
	var p Part
	var d wire.Decoder
	check := checker{d: &d, limit: maxClock + uint64(min(max(now, 0), maxClock/2))}
	for field := range d.Fields(data) {
		switch field.Tag {
		case firstTag:
			p.First = field.Bool()
		case lastTag:
			p.Last = field.Bool()
		case needsTag:
			p.needs = decodeVectorField(&d, field)
		case givesTag:
			p.gives = decodeVectorField(&d, field)
		case floorTag:
			p.floor = decodeVectorField(&d, field)
		case recordTag:
			p.records = append(p.records, check.record(field.Bytes))
		}
	}
	if d.Err() != nil {
		return Part{}, fmt.Errorf("changes from a peer: %w", d.Err())
	}
	p.latest = check.latest
	return p, nil
}

func decodeVectorField(d *wire.Decoder, field wire.Field) Vector {
	v, err := DecodeVector(field.Bytes)
	if err != nil {
		d.Failf("bad version vector")
	}
	return v
}
