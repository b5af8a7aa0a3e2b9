// Package p2p connects the devices that share a folder, over libp2p: it decides
// who is a member, and carries changes and content between members.
// docs/protocol.md specifies what it sends, and docs/threat-model.md what it
// protects against.
package p2p

import (
	"cmp"
	"errors"
	"log/slog"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/p2p/internal/admission"
	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/catchup"
	"github.com/movefs/movefs/p2p/internal/compare"
	"github.com/movefs/movefs/p2p/internal/discovery"
	"github.com/movefs/movefs/p2p/internal/gossip"
	"github.com/movefs/movefs/p2p/internal/invite"
	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/roster"
	"github.com/movefs/movefs/p2p/internal/session"
	"github.com/movefs/movefs/p2p/internal/transfer"
)

const portSetting = "p2p/port"

// Node is one device on the network. It is safe for concurrent use.
type Node struct {
	config   Config
	versions proto.Versions
	tasks    *background.Group

	roster   *roster.Roster
	host     *link.Host
	table    *session.Table
	finder   *discovery.Finder
	inviter  *admission.Inviter
	syncer   *catchup.Syncer
	comparer *compare.Comparer // nil without Config.Records
	exchange *transfer.Exchange

	local  Local // set before served is closed
	served chan struct{}
	serve  sync.Once
	close  func() error
}

// Start listens, and from then on keeps in touch with the folder's members. On
// a new state, follow it with Found or Join.
func Start(c Config) (*Node, error) { return start(c, proto.Spoken()) }

func start(c Config, versions proto.Versions) (*Node, error) {
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	c.Name = proto.Printable(c.Name, proto.MaxNameBytes)
	key, keyErr := parseKey(c.Key)
	listen, listenErr := parseAddresses("--listen", c.Listen)
	err := errors.Join(keyErr, listenErr)
	if err != nil {
		return nil, err
	}
	n := &Node{config: c, versions: versions, tasks: background.NewGroup(), served: make(chan struct{})}
	if n.roster, err = roster.Open(c.Replica, key); err != nil {
		return nil, err
	}
	n.host, err = link.New(n.tasks, link.Options{Key: key, Listen: listen, Discovery: !c.NoDiscovery, Relay: c.Relay, Logger: c.Logger})
	if err != nil {
		return nil, err
	}
	n.close = sync.OnceValue(func() error {
		n.tasks.Stop()
		defer n.tasks.Wait()
		return n.host.Close()
	})
	if err := n.assemble(); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// assemble installs every handler before the first connection can come.
func (n *Node) assemble() error {
	c := n.config
	peers, err := parseAddresses("--peer", c.Peers)
	if err != nil {
		return err
	}
	n.table = session.NewTable(n.host, n.tasks, c.Replica, n.mayConnect, c.Logger)
	live, err := gossip.Start(n.host.Libp2p(), n.tasks, n.table, c.Replica, c.Logger)
	if err != nil {
		return err
	}
	if n.syncer, err = catchup.New(n.table, c.Replica, live.Busy, n.isStillMember, c.Logger); err != nil {
		return err
	}
	if c.Records != nil {
		n.comparer = compare.New(n.table, c.Replica, c.Records, n.syncer.PullAll, c.Logger)
	}
	n.exchange = transfer.New(n.table, c.Chunks, n.holds, c.Logger)
	n.exchange.OnDemand = c.OnDemand
	n.table.Handle(proto.ExchangeProtocol, n.serveExchange)
	n.table.Handle(holdingsProtocol, n.serveQuery)

	greeter := &admission.Greeter{Host: n.host, Tasks: n.tasks, Roster: n.roster, Table: n.table, Versions: n.versions, Logger: c.Logger}
	n.finder, err = discovery.New(discovery.Options{
		Host: n.host, Tasks: n.tasks, Roster: n.roster, Table: n.table, Settings: c.Replica, Greet: greeter.Greet,
		Profile: roster.Profile{Name: c.Name, OnDemand: c.OnDemand, Relay: c.Relay, Level: n.versions.Newest},
		Peers:   peers, Discovery: !c.NoDiscovery, Logger: c.Logger,
	})
	if err != nil {
		return err
	}
	greeter.Refused = n.finder.Refused
	greeter.Open()
	n.inviter = &admission.Inviter{Host: n.host, Roster: n.roster, Ledger: invite.Ledger{Store: c.Replica}, Versions: n.versions, Logger: c.Logger}
	n.inviter.Open()

	if err := n.listen(); err != nil {
		return err
	}
	n.finder.Start()
	n.tasks.Go(n.followMembership)
	return nil
}

func (n *Node) listen() error {
	remembered, err := n.config.Replica.Setting(portSetting)
	if err != nil {
		return err
	}
	port, err := n.host.Listen(string(remembered))
	if err != nil || port == "" || port == string(remembered) {
		return err
	}
	if err := n.config.Replica.SetSetting(portSetting, []byte(port)); err != nil {
		n.config.Logger.Warn("cannot remember the port", "error", err)
	}
	return nil
}

func (n *Node) mayConnect(id peer.ID) bool {
	view := n.roster.View()
	return view.IsMember(id) && view.IsMember(n.roster.Self())
}

func (n *Node) isStillMember(id peer.ID) bool {
	n.refreshRoster()
	return n.mayConnect(id)
}

// Serve lets Wait, Holders and Query, here and on other devices, reach this
// device's mount and content. Only the first call counts.
func (n *Node) Serve(local Local) {
	n.serve.Do(func() {
		n.local = local
		close(n.served)
	})
}

// Served returns a channel that the first call of Serve closes.
func (n *Node) Served() <-chan struct{} { return n.served }

// Pause cuts every connection, and refuses new ones until Resume.
func (n *Node) Pause() {
	n.host.Pause()
	n.finder.Restart()
}

// Resume reconnects at once.
func (n *Node) Resume() {
	if n.host.Paused() {
		n.host.Resume()
		n.finder.Restart()
	}
}

// Close leaves the network. On return the node no longer uses the replica or the chunks.
func (n *Node) Close() error { return n.close() }
