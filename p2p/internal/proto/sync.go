package proto

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/wire"
)

// Instance tells one run of a daemon from another with the same key.
type Instance [8]byte

// Digest stands for a version vector.
type Digest = [16]byte

// Serial counts the vector updates that one side has sent in a session.
type Serial uint64

// Hello is each member's first message once both are accepted.
type Hello struct {
	Instance Instance
	Digest   Digest
}

// Kind implements Message.
func (*Hello) Kind() Kind { return KindHello }

// Encode implements Message.
func (m *Hello) Encode() []byte { return wire.Message{}.Bytes(1, m.Instance[:]).Bytes(2, m.Digest[:]) }

// Decode implements Message.
func (m *Hello) Decode(body []byte) error {
	var d wire.Decoder
	for f := range d.Fields(body) {
		switch f.Tag {
		case 1:
			Fixed(&d, f, m.Instance[:])
		case 2:
			Fixed(&d, f, m.Digest[:])
		}
	}
	return d.Err()
}

// Update is every later message of a session.
type Update struct {
	Serial  Serial        // 0 if the update says nothing of the vector
	Risen   folder.Vector // the entries that rose since the last update
	Clock   int64         // Unix milliseconds, in a heartbeat
	Stocked bool          // the sender may now have chunks that it lacked
}

// Kind implements Message.
func (*Update) Kind() Kind { return KindUpdate }

// Encode implements Message.
func (m *Update) Encode() []byte {
	body := wire.Message{}.Uint(1, uint64(m.Serial))
	if len(m.Risen) > 0 {
		body = body.Bytes(2, m.Risen.Encode())
	}
	return body.Int(3, m.Clock).Bool(4, m.Stocked)
}

// Decode implements Message.
func (m *Update) Decode(body []byte) (err error) {
	var d wire.Decoder
	for f := range d.Fields(body) {
		switch f.Tag {
		case 1:
			m.Serial = Serial(f.Uint)
		case 2:
			if m.Risen, err = folder.DecodeVector(f.Bytes); err != nil {
				return err
			}
		case 3:
			m.Clock = f.Int()
		case 4:
			m.Stocked = f.Bool()
		}
	}
	return d.Err()
}

// Pull asks for the changes that the sender lacked as of an update.
type Pull struct{ After Serial }

// Kind implements Message.
func (*Pull) Kind() Kind { return KindPull }

// Encode implements Message.
func (m *Pull) Encode() []byte { return wire.Message{}.Uint(1, uint64(m.After)) }

// Decode implements Message.
func (m *Pull) Decode(body []byte) error {
	var d wire.Decoder
	for f := range d.Fields(body) {
		if f.Tag == 1 {
			m.After = Serial(f.Uint)
		}
	}
	return d.Err()
}

// Settle asks the receiver to get all that the sender had as of an update.
type Settle struct {
	After       Serial
	ChangesOnly bool // leave out content and the mount
}

// Kind implements Message.
func (*Settle) Kind() Kind { return KindSettle }

// Encode implements Message.
func (m *Settle) Encode() []byte {
	return wire.Message{}.Uint(1, uint64(m.After)).Bool(2, m.ChangesOnly)
}

// Decode implements Message.
func (m *Settle) Decode(body []byte) error {
	var d wire.Decoder
	for f := range d.Fields(body) {
		switch f.Tag {
		case 1:
			m.After = Serial(f.Uint)
		case 2:
			m.ChangesOnly = f.Bool()
		}
	}
	return d.Err()
}

// Settled answers Settle.
type Settled struct {
	After   Serial // the update that holds the sender's vector now
	Shown   Digest // the vector whose content its mount shows
	Problem string // why it does not, if so
}

// Kind implements Message.
func (*Settled) Kind() Kind { return KindSettled }

// Encode implements Message.
func (m *Settled) Encode() []byte {
	return wire.Message{}.Uint(1, uint64(m.After)).Bytes(2, m.Shown[:]).String(3, Printable(m.Problem, maxTextBytes))
}

// Decode implements Message.
func (m *Settled) Decode(body []byte) error {
	var d wire.Decoder
	for f := range d.Fields(body) {
		switch f.Tag {
		case 1:
			m.After = Serial(f.Uint)
		case 2:
			Fixed(&d, f, m.Shown[:])
		case 3:
			m.Problem = Printable(string(f.Bytes), maxTextBytes)
		}
	}
	return d.Err()
}
