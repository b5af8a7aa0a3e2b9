package link

import (
	"cmp"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/movefs/movefs/p2p/internal/proto"
)

// Path is how a connection travels. Lower is better.
type Path int

// The paths.
const (
	PathTCP Path = iota
	PathQUIC
	PathRelay
)

// PathOf returns the path that an address stands for.
func PathOf(addr ma.Multiaddr) Path {
	path := PathTCP
	for _, component := range addr {
		switch component.Code() {
		case ma.P_CIRCUIT:
			return PathRelay
		case ma.P_UDP:
			path = PathQUIC
		}
	}
	return path
}

func (p Path) delay() time.Duration {
	return [...]time.Duration{PathTCP: 0, PathQUIC: quicDelay, PathRelay: relayDelay}[p]
}

// Addresses returns where this device can be dialled directly, the most widely
// useful first, in an order that depends on nothing else.
func (h *Host) Addresses() []ma.Multiaddr {
	addrs := h.InterfaceAddresses()
	for _, addr := range h.libp2p.Addrs() {
		if manet.IsPublicAddr(addr) && PathOf(addr) != PathRelay { // mapped on the router, or seen by members
			addrs = append(addrs, addr)
		}
	}
	return tidy(addrs)
}

// InterfaceAddresses returns the addresses listened on, by interface. It asks the
// system each time; libp2p's answer is up to a minute old.
func (h *Host) InterfaceAddresses() (addrs []ma.Multiaddr) {
	var interfaces []ma.Multiaddr
	for _, addr := range h.libp2p.Network().ListenAddresses() {
		if PathOf(addr) == PathRelay {
			continue
		}
		if interfaces == nil && manet.IsIPUnspecified(addr) {
			interfaces, _ = manet.InterfaceMultiaddrs() // none, if it fails
		}
		resolved, _ := manet.ResolveUnspecifiedAddress(addr, interfaces) // none, if no interface fits
		addrs = append(addrs, resolved...)
	}
	return tidy(addrs)
}

// tidy drops repeated and link-local addresses, and keeps the most widely useful of
// the rest.
func tidy(addrs []ma.Multiaddr) []ma.Multiaddr {
	addrs = slices.DeleteFunc(ma.Unique(addrs), manet.IsIP6LinkLocal)
	slices.SortFunc(addrs, func(a, b ma.Multiaddr) int {
		return cmp.Or(cmp.Compare(narrowness(a), narrowness(b)), cmp.Compare(PathOf(a), PathOf(b)), a.Compare(b))
	})
	return addrs[:min(len(addrs), proto.MaxAddresses)]
}

func narrowness(addr ma.Multiaddr) int {
	switch {
	case manet.IsPublicAddr(addr):
		return 0
	case manet.IsIPLoopback(addr):
		return 2
	default:
		return 1
	}
}

// Moved adapts the host to a change of its interfaces' addresses, given those
// it had before: it cuts the connections that cannot have survived, and looks
// for the router anew.
func (h *Host) Moved(before []ma.Multiaddr) {
	now := h.InterfaceAddresses()
	lost := slices.DeleteFunc(slices.Clone(before), func(addr ma.Multiaddr) bool { return slices.ContainsFunc(now, addr.Equal) })
	h.Cut(func(conn network.Conn) bool {
		local := conn.LocalMultiaddr()
		return manet.IsThinWaist(local) && slices.ContainsFunc(lost, func(addr ma.Multiaddr) bool {
			// QUIC does not say which address of a family it sends from.
			return addr[0].Equal(&local[0]) || manet.IsIPUnspecified(local) && addr[0].Code() == local[0].Code()
		})
	})
	h.mapper.restart()
}

// SameAddresses reports whether two lists are equal.
func SameAddresses(a, b []ma.Multiaddr) bool { return slices.EqualFunc(a, b, ma.Multiaddr.Equal) }
