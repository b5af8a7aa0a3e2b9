package gossip

import (
	"context"
	"sync"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/host/eventbus"

	"github.com/movefs/movefs/p2p/internal/session"
)

// sessionHost shows GossipSub each session as a peer of its own. So GossipSub
// never meets a stranger, serves both daemons of a cloned device, and keeps no
// back-off or stale subscription from an earlier connection.
type sessionHost struct {
	host.Host
	table    *session.Table
	bus      event.Bus
	arrivals event.Emitter
	sessions sync.Map // by alias
}

func newSessionHost(h host.Host, table *session.Table) (*sessionHost, error) {
	bus := eventbus.NewBus()
	arrivals, err := bus.Emitter(new(event.EvtPeerIdentificationCompleted), eventbus.Stateful)
	return &sessionHost{Host: h, table: table, bus: bus, arrivals: arrivals}, err
}

// alias is the peer ID under which GossipSub knows a session.
func alias(s *session.Session) peer.ID { return peer.ID(s.Conn.ID()) }

func (h *sessionHost) session(alias peer.ID) *session.Session {
	found, _ := h.sessions.Load(alias)
	if s, ok := found.(*session.Session); ok && !s.Ended() {
		return s
	}
	return nil
}

// introduce makes a session known for as long as it lasts.
func (h *sessionHost) introduce(s *session.Session) {
	h.sessions.Store(alias(s), s)
	context.AfterFunc(s.Context(), func() { h.sessions.Delete(alias(s)) })
	// Emit fails only once closed, which this emitter never is.
	_ = h.arrivals.Emit(event.EvtPeerIdentificationCompleted{Peer: alias(s), Protocols: []protocol.ID{pubsub.GossipSubID_v12}})
}

func (h *sessionHost) EventBus() event.Bus              { return h.bus }
func (h *sessionHost) ConnManager() connmgr.ConnManager { return connmgr.NullConnMgr{} }
func (h *sessionHost) Network() network.Network         { return sessionNetwork{h.Host.Network(), h} }

func (h *sessionHost) SetStreamHandler(id protocol.ID, handler network.StreamHandler) {
	h.table.Handle(id, func(s *session.Session, stream *session.Stream) {
		handler(sessionStream{stream, sessionConn{s.Conn, alias(s)}})
	})
}

func (h *sessionHost) NewStream(ctx context.Context, alias peer.ID, ids ...protocol.ID) (network.Stream, error) {
	s := h.session(alias)
	if s == nil {
		return nil, session.ErrEnded
	}
	stream, err := s.Open(ctx, ids[0])
	if err != nil {
		return nil, err
	}
	return sessionStream{stream, sessionConn{s.Conn, alias}}, nil
}

type sessionNetwork struct {
	network.Network
	host *sessionHost
}

func (n sessionNetwork) Peers() (aliases []peer.ID) {
	for _, s := range n.host.table.All() {
		aliases = append(aliases, alias(s))
	}
	return aliases
}

func (n sessionNetwork) Connectedness(alias peer.ID) network.Connectedness {
	if n.host.session(alias) == nil {
		return network.NotConnected
	}
	return network.Connected
}

type sessionStream struct {
	network.Stream
	conn sessionConn
}

func (s sessionStream) Conn() network.Conn { return s.conn }

type sessionConn struct {
	network.Conn
	alias peer.ID
}

func (c sessionConn) RemotePeer() peer.ID { return c.alias }
