package link

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/control"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// filter refuses connections before they are made.
type filter struct {
	confined bool // to loopback
	paused   atomic.Bool
}

var _ connmgr.ConnectionGater = (*filter)(nil)

func (f *filter) InterceptPeerDial(peer.ID) bool              { return !f.paused.Load() }
func (f *filter) InterceptAccept(network.ConnMultiaddrs) bool { return !f.paused.Load() }

func (f *filter) InterceptAddrDial(_ peer.ID, addr ma.Multiaddr) bool {
	return !f.confined || !leavesLoopback(addr)
}

func (f *filter) InterceptSecured(network.Direction, peer.ID, network.ConnMultiaddrs) bool {
	return !f.paused.Load()
}

func (f *filter) InterceptUpgraded(network.Conn) (bool, control.DisconnectReason) {
	return !f.paused.Load(), 0
}

// leavesLoopback is false for a circuit that names only its relay: the
// connection to the relay is filtered by itself.
func leavesLoopback(addr ma.Multiaddr) bool {
	return len(addr) > 0 && addr[0].Code() != ma.P_P2P && !manet.IsIPLoopback(addr)
}

// noResolver keeps a confined host from asking DNS.
type noResolver struct{}

var errConfined = errors.New("names are not resolved on a device that is confined to loopback")

func (noResolver) ResolveDNSAddr(context.Context, peer.ID, ma.Multiaddr, int, int) ([]ma.Multiaddr, error) {
	return nil, errConfined
}

func (noResolver) ResolveDNSComponent(context.Context, ma.Multiaddr, int) ([]ma.Multiaddr, error) {
	return nil, errConfined
}
