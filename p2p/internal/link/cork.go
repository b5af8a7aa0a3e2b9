package link

import (
	"context"
	"net"
	"sync"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/core/sec"
	"github.com/libp2p/go-libp2p/p2p/net/upgrader"
	tls "github.com/libp2p/go-libp2p/p2p/security/tls"
)

// corkedTLS is TLS that sends all the records of one write together. Go makes a
// system call, and wakes the receiver, for each 16 KiB.
type corkedTLS struct{ *tls.Transport }

func newCorkedTLS(id protocol.ID, key crypto.PrivKey, muxers []upgrader.StreamMuxer) (*corkedTLS, error) {
	transport, err := tls.New(id, key, muxers)
	return &corkedTLS{transport}, err
}

func (t *corkedTLS) SecureInbound(ctx context.Context, plain net.Conn, id peer.ID) (sec.SecureConn, error) {
	return secure(ctx, plain, id, t.Transport.SecureInbound)
}

func (t *corkedTLS) SecureOutbound(ctx context.Context, plain net.Conn, id peer.ID) (sec.SecureConn, error) {
	return secure(ctx, plain, id, t.Transport.SecureOutbound)
}

type handshake func(context.Context, net.Conn, peer.ID) (sec.SecureConn, error)

func secure(ctx context.Context, plain net.Conn, id peer.ID, shake handshake) (sec.SecureConn, error) {
	below := &cork{Conn: plain}
	conn, err := shake(ctx, below, id)
	if err != nil {
		return nil, err
	}
	return &corkedConn{SecureConn: conn, below: below}, nil
}

type corkedConn struct {
	sec.SecureConn
	below   *cork
	writing sync.Mutex
}

func (c *corkedConn) Write(p []byte) (int, error) {
	c.writing.Lock()
	defer c.writing.Unlock()
	c.below.hold()
	n, err := c.SecureConn.Write(p)
	if failure := c.below.release(); failure != nil {
		return 0, failure
	}
	return n, err
}

// cork is a connection whose writes can be held back.
type cork struct {
	net.Conn
	mu      sync.Mutex
	holding bool
	held    []byte
	broken  error // part of a record may be missing, so nothing can follow
}

func (c *cork) hold() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.holding = true
}

// release sends what was held. It does not keep mu meanwhile, so that Close,
// which writes an alert first, does not wait for a peer that has stalled.
func (c *cork) release() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for sent := 0; sent < len(c.held) && c.broken == nil; {
		rest := c.held[sent:]
		c.mu.Unlock()
		n, err := c.Conn.Write(rest)
		c.mu.Lock()
		sent, c.broken = sent+n, err
	}
	c.holding, c.held = false, c.held[:0]
	return c.broken
}

func (c *cork) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.broken != nil:
		return 0, c.broken
	case c.holding:
		c.held = append(c.held, p...)
		return len(p), nil
	}
	return c.Conn.Write(p)
}
