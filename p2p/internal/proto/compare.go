package proto

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p/internal/proto/pb"
)

// Summary is the question and the answer of a comparison of records.
type Summary struct {
	Digest folder.Digest
	Fresh  bool // the receiver is to read its records even if they have not changed
	Mend   bool // the receiver is to pull all records if they differ
}

// Kind implements Message.
func (*Summary) Kind() Kind { return KindSummary }

// Encode implements Message.
func (m *Summary) Encode() []byte {
	return Marshal(&pb.Summary{Vector: m.Digest.Vector[:], Records: m.Digest.Records[:], Fresh: m.Fresh, Mend: m.Mend})
}

// Decode implements Message.
func (m *Summary) Decode(body []byte) error {
	var in pb.Summary
	c := Unmarshal(body, &in)
	*m = Summary{Fresh: in.Fresh, Mend: in.Mend}
	c.Fixed("the digest of the vector", m.Digest.Vector[:], in.Vector)
	c.Fixed("the digest of the records", m.Digest.Records[:], in.Records)
	return c.Err()
}
