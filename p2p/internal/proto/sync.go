package proto

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p/internal/proto/pb"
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
func (m *Hello) Encode() []byte {
	return Marshal(&pb.Hello{Instance: m.Instance[:], Digest: m.Digest[:]})
}

// Decode implements Message.
func (m *Hello) Decode(body []byte) error {
	var in pb.Hello
	c := Unmarshal(body, &in)
	c.Fixed("the instance", m.Instance[:], in.Instance)
	c.Fixed("the digest", m.Digest[:], in.Digest)
	return c.Err()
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
	return Marshal(&pb.Update{Serial: uint64(m.Serial), Risen: m.Risen.Encode(), Clock: m.Clock, Stocked: m.Stocked})
}

// Decode implements Message.
func (m *Update) Decode(body []byte) error {
	var in pb.Update
	err := Unmarshal(body, &in).Err()
	*m = Update{Serial: Serial(in.Serial), Clock: in.Clock, Stocked: in.Stocked}
	if err == nil && len(in.Risen) > 0 {
		m.Risen, err = folder.DecodeVector(in.Risen)
	}
	return err
}

// Pull asks for the changes that the sender lacked as of an update.
type Pull struct {
	After Serial
	All   bool // as if it had none
}

// Kind implements Message.
func (*Pull) Kind() Kind { return KindPull }

// Encode implements Message.
func (m *Pull) Encode() []byte { return Marshal(&pb.Pull{After: uint64(m.After), All: m.All}) }

// Decode implements Message.
func (m *Pull) Decode(body []byte) error {
	var in pb.Pull
	c := Unmarshal(body, &in)
	*m = Pull{After: Serial(in.After), All: in.All}
	return c.Err()
}

// Exchange asks the receiver to get all that the sender had as of an update.
type Exchange struct {
	After       Serial
	ChangesOnly bool // leave out content and the mount
}

// Kind implements Message.
func (*Exchange) Kind() Kind { return KindExchange }

// Encode implements Message.
func (m *Exchange) Encode() []byte {
	return Marshal(&pb.Exchange{After: uint64(m.After), ChangesOnly: m.ChangesOnly})
}

// Decode implements Message.
func (m *Exchange) Decode(body []byte) error {
	var in pb.Exchange
	c := Unmarshal(body, &in)
	*m = Exchange{After: Serial(in.After), ChangesOnly: in.ChangesOnly}
	return c.Err()
}

// Exchanged answers Exchange.
type Exchanged struct {
	After   Serial // the update that holds the sender's vector now
	Shown   Digest // the vector whose content its mount shows
	Problem string // why it does not, if so
}

// Kind implements Message.
func (*Exchanged) Kind() Kind { return KindExchanged }

// Encode implements Message.
func (m *Exchanged) Encode() []byte {
	return Marshal(&pb.Exchanged{After: uint64(m.After), Shown: m.Shown[:], Problem: encodeText(m.Problem)})
}

// Decode implements Message.
func (m *Exchanged) Decode(body []byte) error {
	var in pb.Exchanged
	c := Unmarshal(body, &in)
	*m = Exchanged{After: Serial(in.After), Problem: decodeText(in.Problem)}
	c.Fixed("the digest", m.Shown[:], in.Shown)
	return c.Err()
}
