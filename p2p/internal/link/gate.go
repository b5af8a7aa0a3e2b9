package link

import (
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	circuit "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"
	"github.com/libp2p/go-libp2p/p2p/protocol/identify"

	"github.com/movefs/movefs/p2p/internal/proto"
)

const (
	// strangerTime is how long a connection may stay without being admitted.
	strangerTime = 15 * time.Second

	maxStrangers       = 128
	maxStrangerStreams = 16
)

// Gate holds back every stream, libp2p's own included, until its connection is
// admitted. Only the protocols that lead to admission are open to all.
// Admission is by connection, since two may have one key.
type Gate struct {
	filter filter

	mu      sync.Mutex
	callers map[network.Conn]*caller
	dialled func(network.Conn)
}

// caller is how far one connection has come towards admission.
type caller struct {
	since    time.Time
	eviction *time.Timer
	guest    chan struct{} // closed once it may use the relay
	admitted chan struct{}
	gone     chan struct{}
}

func newGate(confined bool) *Gate {
	return &Gate{filter: filter{confined: confined}, callers: map[network.Conn]*caller{}}
}

func (g *Gate) guard(h host.Host) {
	h.Network().Notify(&network.NotifyBundle{ConnectedF: g.connected, DisconnectedF: g.disconnected})
	h.Network().SetStreamHandler(func(stream network.Stream) {
		if !g.serve(h.Mux(), stream) {
			_ = stream.Reset() // the stream is given up either way
		}
	})
}

// OnDialled has greet called for each new outbound connection, whoever made
// it. greet must not block.
func (g *Gate) OnDialled(greet func(network.Conn)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.dialled = greet
}

func (g *Gate) connected(_ network.Network, conn network.Conn) {
	g.caller(conn)
	g.mu.Lock()
	greet := g.dialled
	g.mu.Unlock()
	if g.Paused() {
		go Drop(conn)
	} else if greet != nil && conn.Stat().Direction == network.DirOutbound {
		greet(conn)
	}
}

func (g *Gate) disconnected(_ network.Network, conn network.Conn) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if c := g.callers[conn]; c != nil {
		c.eviction.Stop()
		close(c.gone)
		delete(g.callers, conn)
	}
}

// caller returns what is known of a connection, which may be met here first.
func (g *Gate) caller(conn network.Conn) *caller {
	g.mu.Lock()
	defer g.mu.Unlock()
	if c := g.callers[conn]; c != nil {
		return c
	}
	c := &caller{since: time.Now(), guest: make(chan struct{}), admitted: make(chan struct{}), gone: make(chan struct{})}
	c.eviction = time.AfterFunc(strangerTime, func() { Drop(conn) })
	if conn.IsClosed() {
		close(c.gone)
		return c
	}
	g.makeRoom()
	g.callers[conn] = c
	return c
}

// makeRoom drops the oldest stranger if there are too many, so that idle
// strangers cannot keep a member out.
func (g *Gate) makeRoom() {
	var oldest network.Conn
	strangers := 0
	for conn, c := range g.callers {
		if !isClosed(c.admitted) {
			if strangers++; oldest == nil || c.since.Before(g.callers[oldest].since) {
				oldest = conn
			}
		}
	}
	if strangers >= maxStrangers {
		go Drop(oldest)
	}
}

func (g *Gate) serve(mux protocol.Switch, stream network.Stream) bool {
	c := g.caller(stream.Conn())
	if !isClosed(c.admitted) && stream.Conn().Stat().NumStreams > maxStrangerStreams {
		return false
	}
	_ = stream.SetDeadline(time.Now().Add(strangerTime)) // fails only on a stream that has ended
	id, handle, err := mux.Negotiate(stream)
	if err != nil || !c.await(id) || stream.SetProtocol(id) != nil {
		return false
	}
	_ = stream.SetDeadline(time.Time{})
	return handle(id, stream) == nil
}

// await reports whether the connection may use a protocol. It waits for admission and
// does not refuse at once, because the other side can finish the handshake first and
// open its next stream before this side has.
func (c *caller) await(id protocol.ID) bool {
	allowed := c.admitted
	switch id {
	case proto.SessionProtocol, proto.JoinProtocol, proto.PassProtocol:
		return true
	case circuit.ProtoIDv2Hop, identify.ID:
		allowed = c.guest
	}
	select {
	case <-allowed:
		return true
	case <-c.gone:
		return false
	}
}

// Admit opens every protocol to a connection.
func (g *Gate) Admit(conn network.Conn) {
	c := g.caller(conn)
	g.mu.Lock()
	defer g.mu.Unlock()
	c.eviction.Stop()
	closeOnce(c.guest)
	closeOnce(c.admitted)
}

// AdmitGuest lets an invite's holder use this device as a relay, and nothing else.
func (g *Gate) AdmitGuest(conn network.Conn) {
	c := g.caller(conn)
	g.mu.Lock()
	defer g.mu.Unlock()
	closeOnce(c.guest)
}

// Outcome returns channels that close when a connection is admitted, and when it ends.
func (g *Gate) Outcome(conn network.Conn) (admitted, gone <-chan struct{}) {
	c := g.caller(conn)
	return c.admitted, c.gone
}

func (g *Gate) hasAdmitted(id peer.ID) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	for conn, c := range g.callers {
		if conn.RemotePeer() == id && isClosed(c.admitted) {
			return true
		}
	}
	return false
}

// Confined reports whether nothing may leave loopback.
func (g *Gate) Confined() bool { return g.filter.confined }

// Paused reports whether all connections are refused.
func (g *Gate) Paused() bool { return g.filter.paused.Load() }

// Pause cuts every connection, and refuses new ones until Resume.
func (g *Gate) Pause() {
	g.filter.paused.Store(true)
	g.Cut(func(network.Conn) bool { return true })
}

// Resume ends a Pause.
func (g *Gate) Resume() { g.filter.paused.Store(false) }

// Cut closes the connections that match.
func (g *Gate) Cut(match func(network.Conn) bool) {
	var closing sync.WaitGroup
	g.mu.Lock()
	for conn := range g.callers {
		if match(conn) {
			closing.Go(func() { Drop(conn) })
		}
	}
	g.mu.Unlock()
	closing.Wait()
}

// Drop closes a connection that is no longer wanted.
func Drop(conn network.Conn) {
	_ = conn.Close() // it is gone either way
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func closeOnce(c chan struct{}) {
	if !isClosed(c) {
		close(c)
	}
}
