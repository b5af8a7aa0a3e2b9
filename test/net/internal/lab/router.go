//go:build linux

package lab

import (
	"fmt"
	"net/netip"
)

// NAT is how a router picks outside ports, in the words of nftables.
type NAT string

// The kinds of NAT. Both drop what nobody inside asked for.
const (
	// Cone keeps a connection's port, which lets a hole be punched.
	Cone NAT = "masquerade"
	// Symmetric picks a new port for each destination, which does not.
	Symmetric NAT = "masquerade fully-random"
)

// Home is one host behind a NAT router.
type Home struct {
	*Host
	router                   *Host
	routerInside             string // its interface
	outside, gateway, inside netip.Addr
}

// NewHome returns the host 192.168.NUMBER.2, whose router has the address
// outside on this network.
func (n *Network) NewHome(number int, outside string, nat NAT) *Home {
	n.t.Helper()
	gateway := netip.MustParseAddr(fmt.Sprintf("192.168.%d.1", number))
	h := &Home{Host: NewHost(n.t), router: NewHost(n.t), outside: netip.MustParseAddr(outside), gateway: gateway, inside: gateway.Next()}
	lan, wan := NewNetwork(n.t, 0), n.Attach(h.router, outside+"/24")
	h.routerInside = lan.Attach(h.router, h.gateway.String()+"/24")
	lan.Attach(h.Host, h.inside.String()+"/24")
	h.Sh("ip route add default via %s", h.gateway)
	// The default route makes any address that is tried show in Sought.
	h.router.Sh(`echo 1 >/proc/sys/net/ipv4/ip_forward; ip route add default dev %[1]s; nft -f - <<END
		table ip home {
			chain mapped { type nat hook prerouting priority dstnat; }
			chain leaving { type nat hook postrouting priority srcnat; oifname %[1]s %[2]s; }
			chain arriving { type filter hook input priority filter; iifname %[1]s drop; }
		}
END`, wan, nat)
	return h
}

// Router returns the host that stands for the home on the outer network.
func (h *Home) Router() *Host { return h.router }
