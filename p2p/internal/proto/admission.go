package proto

import (
	"fmt"

	"github.com/movefs/movefs/internal/wire"
)

// MaxRecords is how many membership records one message may hold.
const MaxRecords = 16384

// Versions is the range of protocol versions that a build speaks.
type Versions struct{ Oldest, Newest uint64 }

// Spoken returns this build's versions.
func Spoken() Versions { return Versions{Oldest: 1, Newest: 1} }

// VersionError says that two devices share no protocol version.
type VersionError struct {
	Device       string
	Ours, Theirs Versions
}

func (e *VersionError) Error() string {
	outdated := e.Device
	if e.Theirs.Newest > e.Ours.Newest {
		outdated = "this device"
	}
	return fmt.Sprintf("%s speaks version %d of the movefs protocol and this device version %d: upgrade movefs on %s",
		e.Device, e.Theirs.Newest, e.Ours.Newest, outdated)
}

// Check returns a *VersionError unless v overlaps the versions of device.
func (v Versions) Check(device string, theirs Versions) error {
	if theirs.Oldest > v.Newest || theirs.Newest < v.Oldest {
		return &VersionError{Device: device, Ours: v, Theirs: theirs}
	}
	return nil
}

func (v Versions) encode() wire.Message { return wire.Message{}.Uint(1, v.Oldest).Uint(2, v.Newest) }

func (v *Versions) take(f wire.Field) {
	switch f.Tag {
	case 1:
		v.Oldest = f.Uint
	case 2:
		v.Newest = f.Uint
	}
}

// Reason is why a request was refused.
type Reason uint64

// The reasons for a refusal.
const (
	ReasonFailed Reason = iota // Refusal.Text says what went wrong
	ReasonStranger
	ReasonVersion
	ReasonUnknownInvite
	ReasonUsedInvite
	ReasonExpiredInvite
)

// Refusal may take the place of any answer, and ends the stream.
type Refusal struct {
	Versions Versions // with ReasonVersion
	Reason   Reason
	Text     string
}

func (m *Refusal) Error() string {
	if m.Text != "" {
		return m.Text
	}
	return "the other device refused"
}

// Kind implements Message.
func (*Refusal) Kind() Kind { return KindRefusal }

// Encode implements Message.
func (m *Refusal) Encode() []byte {
	return m.Versions.encode().Uint(3, uint64(m.Reason)).String(4, Printable(m.Text, maxTextBytes))
}

// Decode implements Message.
func (m *Refusal) Decode(body []byte) error {
	var d wire.Decoder
	for f := range d.Fields(body) {
		switch f.Tag {
		case 3:
			m.Reason = Reason(f.Uint)
		case 4:
			m.Text = Printable(string(f.Bytes), maxTextBytes)
		default:
			m.Versions.take(f)
		}
	}
	return d.Err()
}

// Knock opens a session. It tells someone outside the folder nothing.
type Knock struct {
	Versions Versions
	Proof    []byte // that the sender knows the folder's secret
}

// Kind implements Message.
func (*Knock) Kind() Kind { return KindKnock }

// Encode implements Message.
func (m *Knock) Encode() []byte { return m.Versions.encode().Bytes(3, m.Proof) }

// Decode implements Message.
func (m *Knock) Decode(body []byte) error {
	var d wire.Decoder
	for f := range d.Fields(body) {
		if f.Tag == 3 {
			m.Proof = f.Bytes
		}
		m.Versions.take(f)
	}
	return d.Err()
}

// Credentials are the signed records that show the sender to be a member, or
// the receiver to be removed.
type Credentials struct{ Records [][]byte }

// Kind implements Message.
func (*Credentials) Kind() Kind { return KindCredentials }

// Encode implements Message.
func (m *Credentials) Encode() []byte { return items(nil, 1, m.Records) }

// Decode implements Message.
func (m *Credentials) Decode(body []byte) error {
	var d wire.Decoder
	for f := range d.Fields(body) {
		if f.Tag == 1 {
			m.Records = appendRecord(&d, m.Records, f)
		}
	}
	return d.Err()
}

func appendRecord(d *wire.Decoder, records [][]byte, f wire.Field) [][]byte {
	if len(records) == MaxRecords {
		d.Failf("more than %d membership records", MaxRecords)
	}
	return append(records, f.Bytes)
}
