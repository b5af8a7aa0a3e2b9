package discovery

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/roster"
	"github.com/movefs/movefs/p2p/internal/session"
)

const (
	// A member that comes back dials the others itself. Dialling it all the same finds
	// one that cannot dial this device, and notices the end of a partition. The more
	// members are absent, the less often each is dialled, which caps the cost.
	memberPace    = time.Second
	pacePerAbsent = 250 * time.Millisecond

	unknownPace = 5 * time.Second  // a device that may be a new member
	directPace  = 30 * time.Second // a member that is reached through a relay
	removedPace = 5 * time.Minute  // a device that has not heard of its removal
	removedTime = 30 * 24 * time.Hour

	// When a relay comes back, members need a moment to reserve their places. A
	// dial through it that came too early would not be repeated for seconds.
	relayWarmUp = 400 * time.Millisecond

	maxInviteAddresses = 8
	maxInviteCircuits  = 4
)

// targets says whom to dial now, where and how often.
func (f *Finder) targets() (targets []link.Target) {
	view, self := f.o.Roster.View(), f.o.Roster.Self()
	if !view.IsMember(self) {
		return nil
	}
	pace := max(memberPace, time.Duration(len(f.Absent()))*pacePerAbsent)
	for _, id := range f.candidates(view) {
		target := link.Target{ID: id, Every: unknownPace}
		switch s, removal := f.o.Table.With(id), view.Removal(id); {
		case id == self || s != nil && s.Path() != link.PathRelay:
			continue
		case s != nil:
			target.Every, target.Direct = directPace, true
		case view.IsMember(id):
			target.Every, target.Likely = pace, slices.Concat(f.book.Get(id).Dialled, f.circuits(view, id))
		case removal != nil:
			if target.Every = f.noticePace(id, removal); target.Every == 0 {
				continue
			}
		}
		target.Addresses = append(f.direct(view, id), f.circuits(view, id)...)
		targets = append(targets, target)
	}
	return targets
}

func (f *Finder) candidates(view *roster.View) []peer.ID {
	ids := append(view.Devices(), f.book.Hinted()...)
	for _, addr := range f.o.Peers {
		if _, id := peer.SplitAddr(addr); id != "" {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// noticePace returns how often to dial a removed device to tell it of its removal, or
// 0 for never. Most learn of it when they dial in. These dials are for one that
// cannot, and for one that has removed this device in turn and so does not try.
func (f *Finder) noticePace(id peer.ID, removal *roster.Record) time.Duration {
	switch age := time.Since(f.o.Roster.Learned(removal)); {
	case removal.By != f.o.Roster.Self() || f.book.Get(id).Told || age > removedTime:
		return 0
	case age < roster.AppealWindow:
		return memberPace
	}
	return removedPace
}

func (f *Finder) circuits(view *roster.View, id peer.ID) (addrs []ma.Multiaddr) {
	for _, s := range f.relays(view) {
		if s.Peer != id && time.Since(s.Began) >= relayWarmUp {
			addrs = append(addrs, link.Circuit(s.Peer, nil))
		}
	}
	return addrs
}

func (f *Finder) relays(view *roster.View) []*session.Session {
	return slices.DeleteFunc(f.o.Table.All(), func(s *session.Session) bool {
		return s.Path() == link.PathRelay || !view.Profile(s.Peer).Relay
	})
}

// direct returns a device's own addresses, those that are known to work first.
func (f *Finder) direct(view *roster.View, id peer.ID) []ma.Multiaddr {
	c := f.book.Get(id)
	return distinct(c.Dialled, c.Hints, view.Profile(id).Addresses, f.Given(id))
}

func distinct(lists ...[]ma.Multiaddr) (addrs []ma.Multiaddr) {
	for _, addr := range slices.Concat(lists...) {
		if !slices.ContainsFunc(addrs, addr.Equal) {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

// Given returns the addresses that the user gave for a device, or for any.
func (f *Finder) Given(id peer.ID) (addrs []ma.Multiaddr) {
	for _, addr := range f.o.Peers {
		if transport, owner := peer.SplitAddr(addr); owner == id || owner == "" {
			addrs = append(addrs, transport)
		}
	}
	return addrs
}

// InviteAddresses returns the addresses to put in an invite: this device's own,
// and those through the folder's relays.
func (f *Finder) InviteAddresses() []ma.Multiaddr {
	view := f.o.Roster.View()
	var circuits []ma.Multiaddr
	for _, id := range view.Members() {
		if id == f.o.Roster.Self() || !view.Profile(id).Relay {
			continue
		}
		addrs := slices.DeleteFunc(f.direct(view, id), func(addr ma.Multiaddr) bool { return link.PathOf(addr) == link.PathRelay })
		for _, addr := range addrs[:min(len(addrs), 2)] {
			circuits = append(circuits, link.Circuit(id, addr))
		}
	}
	own := f.o.Host.Addresses()
	// Loopback addresses are listed last. One is enough for a joiner on this machine.
	if first := slices.IndexFunc(own, manet.IsIPLoopback); first > 0 {
		own = own[:first+1]
	}
	return slices.Concat(own[:min(len(own), maxInviteAddresses)], circuits[:min(len(circuits), maxInviteCircuits)])
}
