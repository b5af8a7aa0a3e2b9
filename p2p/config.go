package p2p

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"fmt"
	"log/slog"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p/internal/catchup"
	"github.com/movefs/movefs/p2p/internal/gossip"
	"github.com/movefs/movefs/p2p/internal/roster"
	"github.com/movefs/movefs/p2p/internal/transfer"
)

// Config says how a device takes part in a folder.
type Config struct {
	Key  []byte // from NewKey
	Name string
	// Listen holds multiaddresses. If empty, the node listens for TCP and QUIC
	// on every interface. A port of 0 is chosen once, and remembered.
	Listen []string
	// Peers holds further multiaddresses at which to look for members. One that
	// does not end in /p2p/ID is tried for every member.
	Peers []string
	// NoDiscovery turns off mDNS and port mapping. If Listen also holds only
	// loopback addresses, nothing leaves the machine.
	NoDiscovery bool
	Relay       bool // relay for members that cannot reach each other
	OnDemand    bool // tell members not to count on this device for content

	Replica Replica
	Records Records // if nil, records are not compared with the members'
	Chunks  Chunks
	Logger  *slog.Logger
}

// Replica is the device's copy of the folder. It checks and applies changes,
// which are opaque here, and keeps the node's facts and settings.
type Replica interface {
	catchup.Replica
	gossip.Replica
	roster.Store
	FactsChanged() <-chan struct{}
	Cloned() bool
}

// Chunks is the device's store of content. If it also has the method Delta of
// store.Store, edited chunks travel as their differences.
type Chunks interface{ transfer.Chunks }

// Local is the device's side of Node.Wait and Node.Holders.
type Local interface {
	// Settle publishes open files, fetches the content that is wanted, and
	// returns once all that the replica holds is visible.
	Settle(ctx context.Context) error
	// Holds reports which files are complete and sound here, and safely on disk.
	Holds(refs []chunk.Ref) []bool
}

// NewKey returns a new device key, which must be kept secret.
func NewKey() []byte {
	seed := make([]byte, ed25519.SeedSize)
	_, _ = rand.Read(seed) // never fails
	return ed25519.NewKeyFromSeed(seed)
}

// DeviceOf returns the ID of the device that has key.
func DeviceOf(key []byte) (folder.DeviceID, error) {
	private, err := parseKey(key)
	if err != nil {
		return "", err
	}
	id, err := peer.IDFromPrivateKey(private)
	return deviceID(id), err
}

// parseKey checks the key's public half against its seed, so damage is noticed.
func parseKey(key []byte) (crypto.PrivKey, error) {
	if len(key) != ed25519.PrivateKeySize || !ed25519.NewKeyFromSeed(key[:ed25519.SeedSize]).Equal(ed25519.PrivateKey(key)) {
		return nil, errDamagedKey
	}
	return crypto.UnmarshalEd25519PrivateKey(key)
}

func deviceID(id peer.ID) folder.DeviceID { return folder.DeviceID(id.String()) }

func parseAddresses(flag string, texts []string) ([]ma.Multiaddr, error) {
	addrs := make([]ma.Multiaddr, len(texts))
	for i, text := range texts {
		var err error
		if addrs[i], err = ma.NewMultiaddr(text); err != nil || len(addrs[i]) < 2 {
			return nil, fmt.Errorf("%s %q is not a multiaddress: write it like /ip4/192.168.1.20/tcp/4747", flag, text)
		}
	}
	return addrs, nil
}
