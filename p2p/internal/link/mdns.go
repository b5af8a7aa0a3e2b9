package link

import (
	"crypto/aes"
	"crypto/cipher"
	"errors"
	"io"
	"slices"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/discovery/mdns"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

const (
	serviceName  = "_movefs._udp"
	maxAnnounced = 6 // what fits one packet
	identityHash = 0 // the multihash code for bytes that stand for themselves
)

// Announce makes this device known on its LANs under an alias that only those
// with key can read, and calls found for each device whose alias it can read.
// It keeps the addresses of this moment: start anew when they change.
func (h *Host) Announce(key []byte, found func(peer.AddrInfo)) (io.Closer, error) {
	aliases, err := newAliases(key)
	if err != nil {
		return nil, err
	}
	addrs := slices.DeleteFunc(h.InterfaceAddresses(), manet.IsIPLoopback)
	if len(addrs) == 0 {
		return nil, errors.New("this device listens on no network")
	}
	masked := maskedHost{Host: h.libp2p, alias: aliases.hide(h.libp2p.ID()), addrs: addrs[:min(len(addrs), maxAnnounced)]}
	service := mdns.NewMdnsService(masked, serviceName, notifee(func(info peer.AddrInfo) {
		if id, ok := aliases.reveal(info.ID); ok && id != h.libp2p.ID() {
			found(peer.AddrInfo{ID: id, Addrs: tidy(info.Addrs)})
		}
	}))
	if err := service.Start(); err != nil {
		return nil, errors.Join(err, service.Close())
	}
	return service, nil
}

type notifee func(peer.AddrInfo)

func (n notifee) HandlePeerFound(info peer.AddrInfo) { n(info) }

// aliases are peer IDs in form, and hold an encrypted ID. Each is new.
type aliases struct{ cipher cipher.AEAD }

func newAliases(key []byte) (aliases, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return aliases{}, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return aliases{aead}, err
}

func (a aliases) hide(id peer.ID) peer.ID {
	sealed := a.cipher.Seal(nil, nil, []byte(id), nil)
	return peer.ID(append([]byte{identityHash, byte(len(sealed))}, sealed...))
}

func (a aliases) reveal(alias peer.ID) (peer.ID, bool) {
	plain, err := a.cipher.Open(nil, nil, []byte(alias[min(2, len(alias)):]), nil)
	if err != nil {
		return "", false
	}
	id, err := peer.IDFromBytes(plain)
	return id, err == nil
}

// maskedHost shows the mDNS service an alias and chosen addresses.
type maskedHost struct {
	host.Host
	alias peer.ID
	addrs []ma.Multiaddr
}

func (m maskedHost) ID() peer.ID              { return m.alias }
func (m maskedHost) Network() network.Network { return maskedNetwork{m.Host.Network(), m.addrs} }

type maskedNetwork struct {
	network.Network
	addrs []ma.Multiaddr
}

func (m maskedNetwork) InterfaceListenAddresses() ([]ma.Multiaddr, error) { return m.addrs, nil }
