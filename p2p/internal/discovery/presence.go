package discovery

import (
	"context"
	"io"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/link"
)

const (
	watchInterval = 2 * time.Second
	// The wall clock runs on while the machine sleeps, and the monotonic one does not.
	// If they drift apart by this much between two looks, the machine has slept.
	sleepGap = 10 * time.Second
)

// Describe publishes this device's profile, if it has changed.
func (f *Finder) Describe() error {
	profile := f.o.Profile
	profile.Addresses = f.o.Host.Addresses()
	return f.o.Roster.Describe(profile)
}

// presence follows where this device is, and says so to members and on the LAN.
type presence struct {
	*Finder
	interfaces   []ma.Multiaddr
	looked       time.Time
	described    []ma.Multiaddr
	announcement io.Closer
}

func (p *presence) run(ctx context.Context) {
	defer p.withdraw()
	p.interfaces, p.looked = p.o.Host.InterfaceAddresses(), time.Now()
	for {
		restart := p.restart.Next()
		p.look(time.Now())
		if !background.Await(ctx, restart, watchInterval) {
			return
		}
	}
}

func (p *presence) look(now time.Time) {
	slept := now.Round(0).Sub(p.looked.Round(0))-now.Sub(p.looked) > sleepGap
	interfaces := p.o.Host.InterfaceAddresses()
	if slept {
		p.o.Logger.Info("woke from sleep")
		p.o.Host.Cut(func(network.Conn) bool { return true })
	}
	if slept || !link.SameAddresses(interfaces, p.interfaces) {
		p.o.Host.Moved(p.interfaces)
		p.dialer.Restart()
		p.withdraw()
	}
	p.interfaces, p.looked = interfaces, now
	p.describe(p.o.Host.Addresses())
	p.announce()
}

// describe publishes the profile when this device's addresses have changed, or its
// inviter's stand-in is still there. It ignores any other difference: two clones of
// one device would overwrite each other's profile for ever.
func (p *presence) describe(addresses []ma.Multiaddr) {
	profile := p.o.Roster.View().Profile(p.o.Roster.Self())
	if !p.o.Roster.View().Exists() || link.SameAddresses(addresses, p.described) && !profile.Joining {
		return
	}
	if p.Describe() == nil {
		p.described = addresses
	}
}

func (p *presence) announce() {
	view := p.o.Roster.View()
	if !p.o.Discovery || p.o.Host.Paused() || !view.IsMember(p.o.Roster.Self()) {
		p.withdraw()
		return
	}
	if p.announcement != nil {
		return
	}
	var err error
	if p.announcement, err = p.o.Host.Announce(view.Folder.Derive("mdns", nil), p.Hint); err != nil {
		p.o.Logger.Debug("not announced on the LAN", "error", err)
	}
}

func (p *presence) withdraw() {
	if p.announcement != nil {
		_ = p.announcement.Close() // never fails
		p.announcement = nil
	}
}
