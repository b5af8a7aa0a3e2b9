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

	signed []byte
}

func hashOf(signed []byte) string {
	sum := sha256.Sum256(signed)
	return hex.EncodeToString(sum[:16])
}

func (r *Record) sign(folder Folder, key crypto.PrivKey) error {
	body := wire.Message{}.String(1, string(r.Device)).String(2, string(r.By)).Uint(3, r.Time).
		Bool(4, r.Removal).String(5, r.ByName)
	for _, id := range r.Keeps {
		body = body.String(6, string(id))
	}
	signature, err := key.Sign(folder.Derive("record", body))
	r.signed = wire.Message{}.Bytes(1, body).Bytes(2, signature)
	return err
}

// openRecord decodes a record and checks that its author signed it for folder.
func openRecord(folder Folder, signed []byte) (*Record, error) {
	var d wire.Decoder
	var body, signature []byte
	for f := range d.Fields(signed) {
		switch f.Tag {
		case 1:
			body = f.Bytes
		case 2:
			signature = f.Bytes
		}
	}
	r := decodeRecord(&d, body)
	if r.Device == "" || r.Device == r.By {
		d.Failf("a membership record names no other device")
	}
	if d.Err() != nil {
		return nil, d.Err()
	}
	key, err := r.By.ExtractPublicKey()
	if err != nil {
		return nil, fmt.Errorf("%w: a membership record has no author", wire.ErrMalformed)
	}
	if ok, err := key.Verify(folder.Derive("record", body), signature); err != nil || !ok {
		return nil, fmt.Errorf("%w: a membership record has a wrong signature", wire.ErrMalformed)
	}
	r.signed = signed
	return r, nil
}

func decodeRecord(d *wire.Decoder, body []byte) *Record {
	r := new(Record)
	for f := range d.Fields(body) {
		switch f.Tag {
		case 1:
			r.Device = proto.Device(d, f)
		case 2:
			r.By = proto.Device(d, f)
		case 3:
			r.Time = f.Uint
		case 4:
			r.Removal = f.Bool()
		case 5:
			r.ByName = proto.Printable(string(f.Bytes), proto.MaxNameBytes)
		case 6:
			r.Keeps = append(r.Keeps, proto.Device(d, f))
		}
	}
	return r
}
