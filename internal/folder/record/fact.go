package record

import (
	"fmt"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// Limits of a fact.
const (
	MaxFactNameBytes = 255
	MaxFactBytes     = 1 << 20
)

const (
	originPrefix = "origin/"
	ackPrefix    = "ack/"
)

// OriginFact names the fact that says which device an origin belongs to.
func OriginFact(origin crdt.Origin) string {
	return fmt.Sprintf("%s%016x", originPrefix, uint64(origin))
}

// AckFact names the fact that holds a vector which a device has reached.
func AckFact(device folder.DeviceID) string { return ackPrefix + string(device) }

// ReservedFact reports whether only the folder itself may set a fact.
func ReservedFact(name string) bool {
	return strings.HasPrefix(name, originPrefix) || strings.HasPrefix(name, ackPrefix)
}

// Fact is a small named value. The later change wins.
type Fact struct {
	Header
	Name string
	Register[string]
}

// Key implements Record.
func (t *Fact) Key() string { return FactTable + t.Name }

// Exists implements Record.
func (t *Fact) Exists() bool { return t.IsSet() }

// Vacant implements Record.
func (t *Fact) Vacant() bool { return !t.IsSet() }

// Committed implements Record.
func (t *Fact) Committed() {}

// EncodeShared implements Record.
func (t *Fact) EncodeShared() wire.Message {
	return putID(wire.Message(nil).String(1, t.Value), 2, t.Stamp).Unknown(t.unknown)
}

func (t *Fact) encodeLocal(m wire.Message) wire.Message { return m }

// Load reads a stored fact into t, which is new.
func (t *Fact) Load(data []byte) error {
	var d wire.Decoder
	t.Register = DecodeFact(&d, t.decode(&d, data, nil))
	return d.Err()
}

// DecodeFact reads what EncodeShared wrote.
func DecodeFact(d *wire.Decoder, data []byte) (r Register[string]) {
	var rest wire.Keeper
	for field := range d.Fields(data) {
		switch field.Tag {
		case 1:
			r.Value = string(field.Bytes)
		case 2:
			r.Stamp = getStamp(d, field)
		default:
			rest.Keep(d)
		}
	}
	r.unknown = rest.Unknown()
	return r
}

// Author is the device behind an origin, and the value of its OriginFact.
type Author struct {
	Device folder.DeviceID
	Name   string
}

// Encode returns the form that DecodeAuthor reads.
func (a Author) Encode() []byte {
	return wire.Message(nil).String(1, string(a.Device)).String(2, a.Name)
}

// DecodeAuthor reads what it can of an OriginFact, which may be absent or bad.
func DecodeAuthor(value string) Author {
	a := Author{Name: "unknown"}
	var d wire.Decoder
	for field := range d.Fields([]byte(value)) {
		switch field.Tag {
		case 1:
			a.Device = folder.DeviceID(field.Bytes)
		case 2:
			a.Name = string(field.Bytes[:min(len(field.Bytes), folder.MaxNameBytes)])
		}
	}
	return a
}
