package proto

import "github.com/movefs/movefs/p2p/internal/proto/pb"

// MaxRecords is how many membership records one message may hold.
const MaxRecords = 16384

// Reason is why a request was refused.
type Reason = pb.Reason

// The reasons for a refusal.
const (
	ReasonFailed        = pb.Reason_REASON_FAILED // Refusal.Text says what went wrong
	ReasonStranger      = pb.Reason_REASON_STRANGER
	ReasonVersion       = pb.Reason_REASON_VERSION
	ReasonUnknownInvite = pb.Reason_REASON_UNKNOWN_INVITE
	ReasonUsedInvite    = pb.Reason_REASON_USED_INVITE
	ReasonExpiredInvite = pb.Reason_REASON_EXPIRED_INVITE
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
	return Marshal(&pb.Refusal{
		Oldest: uint64(m.Versions.Oldest), Newest: uint64(m.Versions.Newest),
		Reason: m.Reason, Text: encodeText(m.Text),
	})
}

// Decode implements Message.
func (m *Refusal) Decode(body []byte) error {
	var in pb.Refusal
	c := Unmarshal(body, &in)
	*m = Refusal{Versions: decodeVersions(&in), Reason: in.Reason, Text: decodeText(in.Text)}
	return c.Err()
}

// Greeting opens the handshake. It tells someone outside the folder nothing.
type Greeting struct {
	Versions Versions
	Proof    []byte // that the sender knows the folder's secret
}

// Kind implements Message.
func (*Greeting) Kind() Kind { return KindGreeting }

// Encode implements Message.
func (m *Greeting) Encode() []byte {
	return Marshal(&pb.Greeting{Oldest: uint64(m.Versions.Oldest), Newest: uint64(m.Versions.Newest), Proof: m.Proof})
}

// Decode implements Message.
func (m *Greeting) Decode(body []byte) error {
	var in pb.Greeting
	c := Unmarshal(body, &in)
	*m = Greeting{Versions: decodeVersions(&in), Proof: in.Proof}
	return c.Err()
}

// Credentials are the signed records that show the sender to be a member, or
// the receiver to be removed.
type Credentials struct{ Records [][]byte }

// Kind implements Message.
func (*Credentials) Kind() Kind { return KindCredentials }

// Encode implements Message.
func (m *Credentials) Encode() []byte { return Marshal(&pb.Credentials{Records: m.Records}) }

// Decode implements Message.
func (m *Credentials) Decode(body []byte) error {
	var in pb.Credentials
	c := Unmarshal(body, &in)
	c.AtMost("membership records", len(in.Records), MaxRecords)
	m.Records = in.Records
	return c.Err()
}
