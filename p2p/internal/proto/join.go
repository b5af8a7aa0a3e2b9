package proto

import (
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/p2p/internal/proto/pb"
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
func (m *Join) Encode() []byte {
	return Marshal(&pb.Join{
		Oldest: uint64(m.Versions.Oldest), Newest: uint64(m.Versions.Newest),
		Secret: m.Secret[:], Name: []byte(m.Name),
	})
}

// Decode implements Message.
func (m *Join) Decode(body []byte) error {
	var in pb.Join
	c := Unmarshal(body, &in)
	*m = Join{Versions: decodeVersions(&in), Name: DecodeName(in.Name)}
	c.Fixed("the invite's secret", m.Secret[:], in.Secret)
	return c.Err()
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
	return Marshal(&pb.Welcome{Founder: []byte(m.Founder), Secret: m.Secret[:], Records: m.Records})
}

// Decode implements Message.
func (m *Welcome) Decode(body []byte) error {
	var in pb.Welcome
	c := Unmarshal(body, &in)
	c.AtMost("membership records", len(in.Records), MaxRecords)
	*m = Welcome{Founder: c.Device("the folder's founder", in.Founder), Records: in.Records}
	c.Fixed("the folder's secret", m.Secret[:], in.Secret)
	return c.Err()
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
func (m *Pass) Encode() []byte { return Marshal(&pb.Pass{Expires: m.Expires, Proof: m.Proof}) }

// Decode implements Message.
func (m *Pass) Decode(body []byte) error {
	var in pb.Pass
	c := Unmarshal(body, &in)
	*m = Pass{Expires: in.Expires, Proof: in.Proof}
	return c.Err()
}
