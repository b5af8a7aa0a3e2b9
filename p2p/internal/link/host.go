// Package link makes and keeps libp2p connections: listening, dialling, local
// discovery, relays, and the gate that keeps strangers from every protocol.
package link

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/core/protocol"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	tls "github.com/libp2p/go-libp2p/p2p/security/tls"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/libp2p/go-libp2p/x/rate"
	ma "github.com/multiformats/go-multiaddr"
	"github.com/multiformats/go-multistream"

	"github.com/movefs/movefs/p2p/internal/background"
)

const (
	// streamWindowBytes is how much a stream may hold unread. Bulk content uses four
	// streams for each member, so this bounds the memory that one can fill.
	streamWindowBytes = 2 << 20

	connsPerAddress = 256 // a whole group may sit behind one NAT
	streamsPerPeer  = 1024

	quicDelay  = 200 * time.Millisecond
	relayDelay = 400 * time.Millisecond
)

// Options configure a Host.
type Options struct {
	Key       crypto.PrivKey
	Listen    []ma.Multiaddr // empty: TCP and QUIC on every interface
	Discovery bool           // map ports on the router
	Relay     bool           // relay for members
	Logger    *slog.Logger
}

// Host is a libp2p host behind a Gate.
type Host struct {
	*Gate
	Meter *Meter

	libp2p  host.Host
	options Options
	tasks   *background.Group
	relay   io.Closer
	mapper  portMapper
}

// New returns a host that does not listen yet.
func New(tasks *background.Group, o Options) (*Host, error) {
	confined := !o.Discovery && len(o.Listen) > 0 && !slices.ContainsFunc(o.Listen, leavesLoopback)
	h := &Host{Gate: newGate(confined), Meter: &Meter{relay: o.Relay}, options: o, tasks: tasks}
	limits, err := newLimits()
	if err != nil {
		return nil, err
	}
	if h.libp2p, err = libp2p.New(h.libp2pOptions(limits)...); err != nil {
		return nil, fmt.Errorf("starting the network: %w", err)
	}
	h.guard(h.libp2p)
	if o.Relay {
		if h.relay, err = h.startRelay(); err != nil {
			return nil, errors.Join(err, h.libp2p.Close())
		}
	}
	return h, nil
}

func (h *Host) libp2pOptions(limits network.ResourceManager) []libp2p.Option {
	muxer := *yamux.DefaultTransport
	muxer.InitialStreamWindowSize, muxer.MaxStreamWindowSize = streamWindowBytes/2, streamWindowBytes
	options := []libp2p.Option{
		libp2p.Identity(h.options.Key), libp2p.UserAgent("movefs"),
		libp2p.NoListenAddrs, libp2p.EnableRelay(),
		libp2p.Security(tls.ID, newCorkedTLS), libp2p.Muxer(yamux.ID, &muxer), libp2p.Transport(quic.NewTransport),
		libp2p.ConnectionGater(&h.filter), libp2p.ResourceManager(limits), libp2p.BandwidthReporter(h.Meter),
		libp2p.SwarmOpts(swarm.WithDialRanker(rankAddresses)),
		libp2p.Ping(false), libp2p.DisableMetrics(), libp2p.ForceReachabilityPrivate(),
		// Dials to absent members fail all day, and are no sign of a black hole.
		libp2p.UDPBlackHoleSuccessCounter(nil), libp2p.IPv6BlackHoleSuccessCounter(nil),
	}
	if h.options.Discovery {
		options = append(options, libp2p.NATManager(h.mapper.start))
	}
	if h.Confined() {
		return append(options, libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport()),
			libp2p.MultiaddrResolver(noResolver{}))
	}
	return append(options, libp2p.Transport(tcp.NewTCPTransport), libp2p.EnableHolePunching())
}

// newLimits lifts the default limits that a group behind one address, or a
// member that redials every second, would run into.
func newLimits() (network.ResourceManager, error) {
	perPeer := rcmgr.ResourceLimits{Streams: streamsPerPeer, StreamsInbound: streamsPerPeer, StreamsOutbound: streamsPerPeer}
	overall := rcmgr.ResourceLimits{Streams: rcmgr.Unlimited, StreamsInbound: rcmgr.Unlimited, StreamsOutbound: rcmgr.Unlimited}
	config := rcmgr.PartialLimitConfig{
		System:          rcmgr.ResourceLimits{Conns: 1024, ConnsInbound: 512, ConnsOutbound: 1024},
		ProtocolDefault: overall, ProtocolPeerDefault: perPeer, PeerDefault: perPeer,
	}
	return rcmgr.NewResourceManager(rcmgr.NewFixedLimiter(config.Build(rcmgr.DefaultLimits.AutoScale())),
		rcmgr.WithMetricsDisabled(), rcmgr.WithConnRateLimiters(&rate.Limiter{}),
		rcmgr.WithLimitPerSubnet(
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 32, ConnCount: connsPerAddress}},
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 56, ConnCount: connsPerAddress}}))
}

// rankAddresses gives TCP a head start, as it moves content twice as fast as
// QUIC, and any direct path one over a relay.
func rankAddresses(addrs []ma.Multiaddr) []network.AddrDelay {
	ranked := make([]network.AddrDelay, len(addrs))
	first := relayDelay
	for i, addr := range addrs {
		ranked[i] = network.AddrDelay{Addr: addr, Delay: PathOf(addr).delay()}
		first = min(first, ranked[i].Delay)
	}
	for i := range ranked {
		ranked[i].Delay -= first
	}
	return ranked
}

// Dial returns a connection to a device, which may be one that exists.
func (h *Host) Dial(ctx context.Context, id peer.ID, addrs []ma.Multiaddr) (network.Conn, error) {
	h.libp2p.Peerstore().ClearAddrs(id)
	h.libp2p.Peerstore().AddAddrs(id, addrs, peerstore.TempAddrTTL)
	if s, ok := h.libp2p.Network().(*swarm.Swarm); ok {
		s.Backoff().Clear(id) // callers set their own pace
	}
	return h.libp2p.Network().DialPeer(ctx, id)
}

// Linked reports whether there is any connection to a device, admitted or not.
func (h *Host) Linked(id peer.ID) bool { return len(h.libp2p.Network().ConnsToPeer(id)) > 0 }

// Handle serves a protocol. The stream is closed when serve returns.
func (h *Host) Handle(id protocol.ID, serve network.StreamHandler) {
	h.libp2p.SetStreamHandler(id, func(stream network.Stream) {
		h.tasks.Do(func() { serve(stream) })
		_ = stream.Close() // nothing is left to say
	})
}

// Libp2p returns the host itself, for libraries that need one.
func (h *Host) Libp2p() host.Host { return h.libp2p }

// Close cuts every connection and stops listening.
func (h *Host) Close() error {
	h.Pause()
	if h.relay != nil {
		_ = h.relay.Close() // it only unregisters itself
	}
	return h.libp2p.Close()
}

// Open starts a stream on one particular connection, which libp2p's host
// cannot do. The protocol is agreed along with the first bytes.
func Open(ctx context.Context, conn network.Conn, id protocol.ID) (network.Stream, error) {
	stream, err := conn.NewStream(ctx)
	if err != nil {
		return nil, err
	}
	if err := stream.SetProtocol(id); err != nil {
		return nil, errors.Join(err, stream.Reset())
	}
	return &eagerStream{Stream: stream, lazy: multistream.NewMSSelect(stream, id)}, nil
}

type eagerStream struct {
	network.Stream
	lazy multistream.LazyConn
}

func (s *eagerStream) Read(p []byte) (int, error)  { return s.lazy.Read(p) }
func (s *eagerStream) Write(p []byte) (int, error) { return s.lazy.Write(p) }
