// Package record defines what a folder stores and sends: the states of its
// records, their keys and encodings, and how two states of one record are joined.
// It reads and writes no storage.
//
// There are four kinds of record, and each merges by union:
//
//   - an Entry is a node of the move tree, and gives a file one name;
//   - a File holds attributes and the versions that nobody has replaced;
//   - a Past is a replaced version, kept for the history;
//   - a Fact is a small named value, such as a device's name.
//
// records.proto gives the fields.
package record

import (
	"fmt"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// Record is an Entry, a File, a Past or a Fact.
type Record interface {
	Key() string
	Meta() *Header
	// Exists reports whether the replicated part is known here.
	Exists() bool
	// Vacant reports whether there is nothing to store, not even of the index.
	Vacant() bool
	// EncodeShared returns the replicated part. Equal states give equal bytes.
	EncodeShared() wire.Message
	// Committed notes that storage now has the record as it is.
	Committed()

	// encodeLocal appends what stays on this device, with tags from 10.
	encodeLocal(wire.Message) wire.Message
}

// IsLocal reports whether r stays on this device.
func IsLocal(r Record) bool {
	switch r := r.(type) {
	case *Entry:
		return r.IsLocal()
	case *File:
		return r.IsLocal()
	}
	return false
}

// Header is what all records have.
type Header struct {
	Dots folder.Dots
	// Due is when the record's retention began, or 0 if it is not to be reclaimed.
	Due folder.Time

	Dirty   bool // the transaction will store it
	Touched bool // and send it, under a new dot
}

// Meta returns h.
func (h *Header) Meta() *Header { return h }

// AtOnce is the Due of a record that need not wait out the retention.
const AtOnce folder.Time = 1

// The fields around the replicated part. A record on the wire has a key, and no due.
const (
	sharedTag = 1
	dotsTag   = 2
	dueTag    = 3
	keyTag    = 4
)

// Encode returns r as it is stored.
func Encode(r Record) []byte {
	var shared wire.Message
	if r.Exists() {
		shared = r.EncodeShared()
	}
	m := make(wire.Message, 0, len(shared)+96).Item(sharedTag, shared)
	return r.encodeLocal(m.Bytes(dotsTag, r.Meta().Dots.Encode()).Int(dueTag, int64(r.Meta().Due)))
}

// decode reads the header and returns the replicated part, still encoded. It
// hands each further field to other, which may be nil.
func (h *Header) decode(d *wire.Decoder, data []byte, other func(*wire.Decoder, wire.Field)) (shared []byte) {
	for field := range d.Fields(data) {
		switch field.Tag {
		case sharedTag:
			shared = field.Bytes
		case dotsTag:
			var err error
			if h.Dots, err = folder.DecodeDots(field.Bytes); err != nil {
				d.Failf("bad dots")
			}
		case dueTag:
			h.Due = folder.Time(field.Int())
		default:
			if other != nil {
				other(d, field)
			}
		}
	}
	return shared
}

// Sent is a record as it travels, with its replicated part still encoded.
type Sent struct {
	Key    string
	Dots   folder.Dots
	Shared []byte
}

// Encode returns the form that DecodeSent reads.
func (s Sent) Encode() wire.Message {
	m := make(wire.Message, 0, len(s.Shared)+len(s.Key)+32)
	return m.Item(sharedTag, s.Shared).Bytes(dotsTag, s.Dots.Encode()).String(keyTag, s.Key)
}

// DecodeSent reads a record from the wire, or a stored one, which has no Key.
func DecodeSent(d *wire.Decoder, data []byte) (s Sent) {
	var h Header
	s.Shared = h.decode(d, data, func(_ *wire.Decoder, field wire.Field) {
		if field.Tag == keyTag {
			s.Key = string(field.Bytes)
		}
	})
	s.Dots = h.Dots
	return s
}

// Moment is a change's place in the order, and the time that its author's clock showed.
type Moment struct {
	Stamp folder.Stamp
	At    folder.Time
}

// OrLater returns the later of the two.
func (m Moment) OrLater(other Moment) Moment {
	if other.Stamp.Compare(m.Stamp) > 0 {
		return other
	}
	return m
}

// Damaged describes a stored value that cannot be decoded.
func Damaged(key string, cause error) error {
	return fmt.Errorf("the stored record %q is damaged (%w); run movefs fsck --repair", key, cause)
}
