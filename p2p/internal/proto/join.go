package proto

import (
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/internal/wire"
)

// InviteSecret is what makes an invite's holder welcome.
type InviteSecret [16]byte

// FolderSecret is known to all who are or were members of a folder.
type FolderSecret [32]byte

// Join asks an inviter for admission.
type Join struct {
	Versions Versions
	Secret   InviteSecret
	Name     string
}

// Kind implements Message.
func (*Join) Kind() Kind { return KindJoin }

// Encode implements Message.
func (m *Join) Encode() []byte { return m.Versions.encode().Bytes(3, m.Secret[:]).String(4, m.Name) }

// Decode implements Message.
func (m *Join) Decode(body []byte) error {
	var d wire.Decoder
	for f := range d.Fields(body) {
		switch f.Tag {
		case 3:
			Fixed(&d, f, m.Secret[:])
		case 4:
			m.Name = Printable(string(f.Bytes), MaxNameBytes)
		default:
			m.Versions.take(f)
		}
	}
	return d.Err()
}

// Welcome answers a Join with the folder's identity and membership records.
type Welcome struct {
	Founder peer.ID
	Secret  FolderSecret
	Records [][]byte
}

// Kind implements Message.
func (*Welcome) Kind() Kind { return KindWelcome }

// Encode implements Message.
func (m *Welcome) Encode() []byte {
	return items(wire.Message{}.String(1, string(m.Founder)).Bytes(2, m.Secret[:]), 3, m.Records)
}

// Decode implements Message.
func (m *Welcome) Decode(body []byte) error {
	var d wire.Decoder
	for f := range d.Fields(body) {
		switch f.Tag {
		case 1:
			m.Founder = Device(&d, f)
		case 2:
			Fixed(&d, f, m.Secret[:])
		case 3:
			m.Records = appendRecord(&d, m.Records, f)
		}
	}
	if m.Founder == "" {
		d.Failf("the folder has no founder")
	}
	return d.Err()
}

// Pass lets an invite's holder use a relay to reach its inviter. The relay
// answers with the same message.
type Pass struct {
	Expires int64 // Unix seconds
	Proof   []byte
}

// Kind implements Message.
func (*Pass) Kind() Kind { return KindPass }

// Encode implements Message.
func (m *Pass) Encode() []byte { return wire.Message{}.Int(1, m.Expires).Bytes(2, m.Proof) }

// Decode implements Message.
func (m *Pass) Decode(body []byte) error {
	var d wire.Decoder
	for f := range d.Fields(body) {
		switch f.Tag {
		case 1:
			m.Expires = f.Int()
		case 2:
			m.Proof = f.Bytes
		}
	}
	return d.Err()
}
