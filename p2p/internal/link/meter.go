package link

import (
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/metrics"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	circuit "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"
)

// Meter counts the bytes of all streams as they pass. libp2p's own counter
// lags by a second.
type Meter struct {
	metrics.Reporter // nil: libp2p calls only the methods below

	Sent, Received atomic.Int64
	relay          bool
}

// LogSentMessage implements metrics.Reporter.
func (*Meter) LogSentMessage(int64) {}

// LogRecvMessage implements metrics.Reporter.
func (*Meter) LogRecvMessage(int64) {}

// LogSentMessageStream implements metrics.Reporter.
func (m *Meter) LogSentMessageStream(size int64, id protocol.ID, _ peer.ID) { m.add(&m.Sent, size, id) }

// LogRecvMessageStream implements metrics.Reporter.
func (m *Meter) LogRecvMessageStream(size int64, id protocol.ID, _ peer.ID) {
	m.add(&m.Received, size, id)
}

// add counts the bytes of one stream. A relayed connection is itself a stream, so at
// its two ends only the streams inside it are counted.
func (m *Meter) add(total *atomic.Int64, size int64, id protocol.ID) {
	if m.relay || id != circuit.ProtoIDv2Hop && id != circuit.ProtoIDv2Stop {
		total.Add(size)
	}
}
