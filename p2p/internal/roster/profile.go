package roster

import (
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/proto/pb"
)

// Profile is what a device says of itself.
type Profile struct {
	Name      string
	OnDemand  bool
	Relay     bool
	Addresses []ma.Multiaddr
	// Level is the highest that the device speaks, or 0 if it has not said.
	Level proto.Level
	// Joining marks the stand-in that an inviter writes. The device replaces it
	// once it has caught up.
	Joining bool
}

func (p Profile) encode() []byte {
	return proto.Marshal(&pb.Profile{
		Name:     append([]byte{}, p.Name...), // not nil, so that an empty name is written too
		OnDemand: p.OnDemand, Relay: p.Relay, Joining: p.Joining, Addresses: proto.EncodeAddresses(p.Addresses), Level: uint64(p.Level),
	})
}

func decodeProfile(value []byte) (Profile, error) {
	var in pb.Profile
	err := proto.Unmarshal(value, &in).Err()
	return Profile{
		Name: proto.DecodeName(in.Name), OnDemand: in.OnDemand, Relay: in.Relay, Joining: in.Joining,
		Addresses: proto.DecodeAddresses(in.Addresses), Level: proto.Level(in.Level),
	}, err
}
