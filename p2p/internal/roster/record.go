package roster

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/proto/pb"
)

// Folder is a folder's identity. The zero Folder is none.
type Folder struct {
	Founder peer.ID
	Secret  proto.FolderSecret
}

// Derive returns a value that only those who know the folder's secret can
// compute, and that is different for each purpose and subject.
func (f Folder) Derive(purpose string, subject []byte) []byte {
	mac := hmac.New(sha256.New, f.Secret[:])
	mac.Write(append([]byte(purpose+"\x00"), subject...))
	return mac.Sum(nil)
}

// Record is a signed admission or removal. It never changes once made.
type Record struct {
	Device, By peer.ID
	Time       uint64 // of the hybrid clock, Unix nanoseconds
	Removal    bool
	ByName     string    // in a removal, for the removed device to show
	Keeps      []peer.ID // in a removal: those Device had admitted, as By saw it

	// signed is the record as its author encoded it. These bytes are what is
	// stored and passed on, so fields that this build does not know stay signed.
	signed []byte
}

func hashOf(signed []byte) string {
	sum := sha256.Sum256(signed)
	return hex.EncodeToString(sum[:16])
}

func (r *Record) sign(folder Folder, key crypto.PrivKey) error {
	out := &pb.Record{Device: []byte(r.Device), By: []byte(r.By), Time: r.Time, Removal: r.Removal, ByName: []byte(r.ByName)}
	for _, id := range r.Keeps {
		out.Keeps = append(out.Keeps, []byte(id))
	}
	body := proto.Marshal(out)
	signature, err := key.Sign(folder.Derive("record", body))
	r.signed = proto.Marshal(&pb.SignedRecord{Body: body, Signature: signature})
	return err
}

// openRecord decodes a record and checks that its author signed it for folder.
func openRecord(folder Folder, signed []byte) (*Record, error) {
	var in pb.SignedRecord
	if err := proto.Unmarshal(signed, &in).Err(); err != nil {
		return nil, err
	}
	r, err := decodeRecord(in.Body)
	if err != nil {
		return nil, err
	}
	key, err := r.By.ExtractPublicKey()
	if err != nil {
		return nil, fmt.Errorf("%w: a membership record has no author", wire.ErrMalformed)
	}
	if ok, err := key.Verify(folder.Derive("record", in.Body), in.Signature); err != nil || !ok {
		return nil, fmt.Errorf("%w: a membership record has a wrong signature", wire.ErrMalformed)
	}
	r.signed = signed
	return r, nil
}

func decodeRecord(body []byte) (*Record, error) {
	var in pb.Record
	c := proto.Unmarshal(body, &in)
	r := &Record{
		Device: c.Device("a membership record's device", in.Device), By: c.Device("a membership record's author", in.By),
		Time: in.Time, Removal: in.Removal, ByName: proto.DecodeName(in.ByName),
	}
	for _, id := range in.Keeps {
		r.Keeps = append(r.Keeps, c.Device("a kept device", id))
	}
	if r.Device == r.By {
		c.Failf("a membership record names no other device")
	}
	return r, c.Err()
}
