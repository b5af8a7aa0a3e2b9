package link

import (
	"errors"
	"fmt"
	"slices"
	"syscall"

	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// Listen starts listening. Where the port is left open it takes remembered, if
// that is free, so that invites and members' address books outlast a restart.
// It returns the port to remember, or "".
func (h *Host) Listen(remembered string) (port string, err error) {
	addrs, optional := h.options.Listen, []ma.Multiaddr(nil)
	if len(addrs) == 0 {
		addrs = []ma.Multiaddr{ma.StringCast("/ip4/0.0.0.0/tcp/0"), ma.StringCast("/ip4/0.0.0.0/udp/0/quic-v1")}
		optional = []ma.Multiaddr{ma.StringCast("/ip6/::/tcp/0"), ma.StringCast("/ip6/::/udp/0/quic-v1")}
	}
	for i, addr := range slices.Concat(addrs, optional) {
		if portOf(addr) != "0" {
			err = h.listen(addr)
		} else if remembered == "" || h.listen(withPort(addr, remembered)) != nil {
			before := h.libp2p.Network().ListenAddresses()
			if err = h.listen(addr); err == nil && port == "" {
				remembered = portOf(added(before, h.libp2p.Network().ListenAddresses()))
			}
		}
		if err != nil && i < len(addrs) {
			return "", explainListen(addr, err)
		}
		if portOf(addr) == "0" {
			port = remembered
		}
	}
	return port, nil
}

func (h *Host) listen(addr ma.Multiaddr) error {
	// libp2p shares its TCP ports, and would silently split one with another daemon.
	if len(addr) == 2 && PathOf(addr) == PathTCP && portOf(addr) != "0" {
		probe, err := manet.Listen(addr)
		if err != nil {
			return err
		}
		if err := probe.Close(); err != nil {
			return err
		}
	}
	return h.libp2p.Network().Listen(addr)
}

func explainListen(addr ma.Multiaddr, err error) error {
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("cannot listen on %s: %w; give --listen another port", addr, syscall.EADDRINUSE)
	}
	return fmt.Errorf("cannot listen on %s: %w; --listen takes an address of this machine, "+
		"such as /ip4/0.0.0.0/tcp/4747 or /ip4/0.0.0.0/udp/4747/quic-v1", addr, err)
}

func added(before, after []ma.Multiaddr) ma.Multiaddr {
	for _, addr := range after {
		if !slices.ContainsFunc(before, addr.Equal) {
			return addr
		}
	}
	return nil
}

func portOf(addr ma.Multiaddr) string {
	if len(addr) < 2 {
		return ""
	}
	return addr[1].Value()
}

// withPort returns addr unchanged if port is not one.
func withPort(addr ma.Multiaddr, port string) ma.Multiaddr {
	component, err := ma.NewComponent(addr[1].Protocol().Name, port)
	if err != nil {
		return addr
	}
	return slices.Concat(addr[:1], ma.Multiaddr{*component}, addr[2:])
}
