package roster

import (
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/p2p/internal/proto"
)

// Profile is what a device says of itself.
type Profile struct {
	Name      string
	OnDemand  bool
	Relay     bool
	Addresses []ma.Multiaddr
	// Joining marks the stand-in that an inviter writes. The device replaces it
	// once it has caught up.
	Joining bool
}

func (p Profile) encode() []byte {
	m := wire.Message{}.Item(1, []byte(p.Name)).Bool(2, p.OnDemand).Bool(3, p.Relay).Bool(4, p.Joining)
	for _, addr := range p.Addresses {
		m = m.Bytes(5, addr.Bytes())
	}
	return m
}

func decodeProfile(value []byte) (Profile, error) {
	var p Profile
	var d wire.Decoder
	for f := range d.Fields(value) {
		switch f.Tag {
		case 1:
			p.Name = proto.Printable(string(f.Bytes), proto.MaxNameBytes)
		case 2:
			p.OnDemand = f.Bool()
		case 3:
			p.Relay = f.Bool()
		case 4:
			p.Joining = f.Bool()
		case 5:
			p.Addresses = proto.AppendAddress(p.Addresses, f)
		}
	}
	return p, d.Err()
}
