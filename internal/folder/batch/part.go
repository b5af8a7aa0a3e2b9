// Package batch writes the batches of records that replicas send each other, and
// reads and checks those that arrive.
package batch

import (
	"fmt"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/wire"
)

// Part is a checked piece of a batch. A live batch has one part, and a catch-up
// as many as it needs. The first part says what the batch is.
type Part struct {
	First, Last bool

	Needs folder.Vector // what the receiver must have already
	Gives folder.Vector // what it has afterwards
	// Floor is set on a batch of all records, sent because the receiver may hold
	// some that the sender has reclaimed.
	Floor folder.Vector

	Records []Received
	Latest  folder.Stamp // of all the stamps in Records
}

// SenderHad reports whether the first part shows that its sender had all these dots.
// A catch-up shows the sender's whole vector, and a live batch only some of it.
func (p *Part) SenderHad(dots folder.Dots) bool {
	return !slices.ContainsFunc(dots, func(d folder.Dot) bool { return d.Seq > max(p.Needs[d.Origin], p.Gives[d.Origin]) })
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

// Received is a record from another replica. One of the states is set.
type Received struct {
	Key   string
	Dots  folder.Dots
	Entry *record.EntryState
	File  *record.FileState
	Past  *record.Version
	Fact  *record.Register[string]
}

func start(needs, gives, floor folder.Vector) wire.Message {
	return wire.Message(nil).Bool(firstTag, true).Bytes(needsTag, needs.Encode()).
		Bytes(givesTag, gives.Encode()).Bytes(floorTag, floor.Encode())
}

// Decode reads and checks a part from another replica. Now bounds its stamps.
func Decode(data []byte, now folder.Time) (Part, error) {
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
			p.Needs = decodeVector(&d, field)
		case givesTag:
			p.Gives = decodeVector(&d, field)
		case floorTag:
			p.Floor = decodeVector(&d, field)
		case recordTag:
			p.Records = append(p.Records, check.record(field.Bytes))
		}
	}
	if d.Err() != nil {
		return Part{}, fmt.Errorf("changes from a peer: %w", d.Err())
	}
	p.Latest = check.latest
	return p, nil
}

func decodeVector(d *wire.Decoder, field wire.Field) folder.Vector {
	v, err := folder.DecodeVector(field.Bytes)
	if err != nil {
		d.Failf("bad version vector")
	}
	return v
}
