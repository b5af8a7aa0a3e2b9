package link

import (
	"context"
	"io"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/p2p/internal/background"
)

const (
	maxRelayed      = 256
	relayBuffer     = 32 << 10
	reservationLife = 20 * time.Minute // a third of what a relay grants
	reserveRetry    = time.Second
)

func (h *Host) startRelay() (io.Closer, error) {
	resources := relay.DefaultResources()
	resources.Limit, resources.BufferSize = nil, relayBuffer
	resources.MaxReservations, resources.MaxCircuits = maxRelayed, maxRelayed
	resources.MaxReservationsPerIP, resources.MaxReservationsPerASN = maxRelayed, maxRelayed
	return relay.New(h.libp2p, relay.WithResources(resources), relay.WithACL(membersOnly{h.Gate}))
}

// membersOnly lets only members make reservations and be dialled through the relay.
// The gate has already turned away all but members and guests.
type membersOnly struct{ gate *Gate }

func (m membersOnly) AllowReserve(id peer.ID, _ ma.Multiaddr) bool { return m.gate.hasAdmitted(id) }

func (m membersOnly) AllowConnect(_ peer.ID, _ ma.Multiaddr, to peer.ID) bool {
	return m.gate.hasAdmitted(to)
}

// KeepReservation keeps this device reachable through a relay until ctx ends.
func (h *Host) KeepReservation(ctx context.Context, id peer.ID) {
	ctx = network.WithNoDial(ctx, "a reservation lasts as long as its session")
	for pause := time.Duration(0); background.Sleep(ctx, pause); {
		pause = reservationLife
		if _, err := client.Reserve(ctx, h.libp2p, peer.AddrInfo{ID: id}); err != nil {
			h.options.Logger.Debug("no reservation at the relay", "relay", id, "error", err)
			pause = reserveRetry
		}
	}
}

// Circuit returns the address of a member behind a relay. With a nil address
// for the relay, it works only while the relay is connected.
func Circuit(id peer.ID, addr ma.Multiaddr) ma.Multiaddr {
	return slices.Concat(addr, ma.StringCast("/p2p/"+id.String()+"/p2p-circuit"))
}

// Relays returns the relays that addresses lead through.
func Relays(addrs []ma.Multiaddr) []peer.AddrInfo {
	var own []ma.Multiaddr
	for _, addr := range addrs {
		if last := len(addr) - 1; last > 1 && addr[last].Code() == ma.P_CIRCUIT && addr[last-1].Code() == ma.P_P2P {
			own = append(own, addr[:last])
		}
	}
	relays, _ := peer.AddrInfosFromP2pAddrs(own...) // each ends in an ID
	return relays
}
