// Package gossip carries live batches of changes over GossipSub.
//
// Members connect to each other directly or through a relay, so an author sends
// each batch to all, and nobody forwards it: a mesh would only deliver it several
// times over. Whoever is missed notices from the vectors, and catches up.
// Batches are not signed, since each connection already proves who sent them.
package gossip

import (
	"context"
	"encoding/binary"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/session"
)

const (
	topicName = "movefs/live/1"
	idBytes   = 16 // the sender's instance and a counter

	// Queues are bounded in batches. What overflows is left to a catch-up.
	sendQueue    = 128
	receiveQueue = 192

	// A batch beyond this size is mostly the content of small files, which is compressed
	// already, so it is sent as it is.
	mostlyContentBytes = 32 << 10

	framingBytes = 1 << 10
	seenMemory   = 10 * time.Second
)

// Replica makes and applies live batches.
type Replica interface {
	Live() <-chan struct{}
	TakeLive() []byte
	SkipLive()
	ApplyLive(batch []byte) error
}

// Gossip sends this device's changes as they happen, and applies others'.
type Gossip struct {
	host     *sessionHost
	replica  Replica
	packer   *proto.Packer
	topic    *pubsub.Topic
	logger   *slog.Logger
	applying atomic.Bool
}

// Start gossips with the sessions of table until tasks stop.
func Start(h host.Host, tasks *background.Group, table *session.Table, replica Replica, logger *slog.Logger) (g *Gossip, err error) {
	g = &Gossip{replica: replica, logger: logger}
	if g.packer, err = proto.NewPacker(proto.MaxLiveBytes); err != nil {
		return nil, err
	}
	if g.host, err = newSessionHost(h, table); err != nil {
		return nil, err
	}
	router, err := pubsub.NewGossipSub(tasks.Context(), g.host, options()...)
	if err != nil {
		return nil, err
	}
	if g.topic, err = router.Join(topicName); err != nil {
		return nil, err
	}
	subscription, err := g.topic.Subscribe(pubsub.WithBufferSize(receiveQueue),
		pubsub.WithMessageFilter(func(m *pubsub.Message) bool { return m.ReceivedFrom != h.ID() }))
	if err != nil {
		return nil, err
	}
	table.ForEach(g.host.introduce)
	tasks.Go(func() { g.publish(tasks.Context()) })
	tasks.Go(func() { g.receive(tasks.Context(), subscription) })
	return g, nil
}

func options() []pubsub.Option {
	params := pubsub.DefaultGossipSubParams()
	params.D, params.Dlo, params.Dhi, params.Dout, params.Dscore = 0, 0, 0, 0, 0
	params.Dlazy, params.GossipFactor, params.HistoryLength, params.HistoryGossip = 0, 0, 1, 0
	return []pubsub.Option{
		pubsub.WithGossipSubParams(params), pubsub.WithFloodPublish(true),
		pubsub.WithGossipSubProtocols([]protocol.ID{pubsub.GossipSubID_v12}, pubsub.GossipSubDefaultFeatures),
		pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign), pubsub.WithNoAuthor(),
		pubsub.WithMessageIdFn(func(m *pb.Message) string { return string(m.Data[:min(idBytes, len(m.Data))]) }),
		pubsub.WithSubscriptionFilter(pubsub.NewAllowlistSubscriptionFilter(topicName)),
		pubsub.WithMaxMessageSize(proto.MaxLiveBytes + framingBytes),
		pubsub.WithPeerOutboundQueueSize(sendQueue), pubsub.WithSeenMessagesTTL(seenMemory),
		pubsub.WithLogger(slog.New(slog.DiscardHandler)), pubsub.WithRPCLogger(slog.New(slog.DiscardHandler)),
	}
}

// Busy reports whether a live batch is being applied, with perhaps more queued.
func (g *Gossip) Busy() bool { return g.applying.Load() }

func (g *Gossip) publish(ctx context.Context) {
	pace := pacer{changes: g.replica.Live()}
	instance := g.host.table.Instance
	for count := uint64(0); pace.wait(ctx); count++ {
		if len(g.host.table.All()) == 0 {
			g.replica.SkipLive()
			continue
		}
		batch := g.replica.TakeLive()
		if batch == nil {
			continue
		}
		pack := g.packer.Pack
		if len(batch) > mostlyContentBytes {
			pack = proto.Plain
		}
		data := pack(binary.BigEndian.AppendUint64(instance[:], count), batch)
		if err := g.topic.Publish(ctx, data); err != nil && ctx.Err() == nil {
			g.logger.Warn("cannot publish changes", "error", err)
		}
	}
}

func (g *Gossip) receive(ctx context.Context, subscription *pubsub.Subscription) {
	for {
		message, err := subscription.Next(ctx)
		if err != nil {
			return
		}
		// A batch may still be queued after its sender was removed. It then has no
		// session, and is dropped.
		if s := g.host.session(message.ReceivedFrom); s != nil {
			g.apply(s, message.Data[min(idBytes, len(message.Data)):])
		}
	}
}

// apply merges one batch. One that comes too early or cannot be stored is left for a
// catch-up to bring again, and a malformed one ends the session.
func (g *Gossip) apply(from *session.Session, packed []byte) {
	g.applying.Store(true)
	defer g.applying.Store(false)
	from.MarkUseful()
	batch, err := g.packer.Unpack(packed)
	if err == nil {
		err = g.replica.ApplyLive(batch)
	}
	if errors.Is(err, wire.ErrMalformed) {
		g.logger.Warn("a member sent malformed changes", "device", from.Peer, "error", err)
		from.End()
	}
}
