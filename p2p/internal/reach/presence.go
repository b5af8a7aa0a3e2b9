package reach

import (
	"context"
	"io"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/p2p/internal/link"
	"github.com/movefs/movefs/p2p/internal/routine"
)

const (
	watchInterval = 2 * time.Second
	// The wall clock runs on while the machine sleeps, and the monotonic one does not.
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
	addresses    []ma.Multiaddr
	looked       time.Time
	described    bool
	announcement io.Closer
}

func (p *presence) run(ctx context.Context) {
	defer p.withdraw()
	p.addresses, p.looked = p.o.Host.Addresses(), time.Now()
	for {
		restart := p.restart.Next()
		p.look(time.Now())
		if !routine.Await(ctx, restart, watchInterval) {
			return
		}
	}
}

func (p *presence) look(now time.Time) {
	slept := now.Round(0).Sub(p.looked.Round(0))-now.Sub(p.looked) > sleepGap
	addresses := p.o.Host.Addresses()
	moved := !link.SameAddresses(addresses, p.addresses)
	p.addresses, p.looked = addresses, now
	if slept {
		p.o.Logger.Info("woke from sleep")
		p.o.Host.Cut(func(network.Conn) bool { return true })
	}
	if slept || moved {
		p.o.Host.CutStranded()
		p.dialer.Restart()
		p.withdraw()
		p.described = false
	}
	p.describe()
	p.announce()
}

// describe writes only after a change here. Two clones that each corrected the
// profile whenever it differed would never stop.
func (p *presence) describe() {
	profile := p.o.Roster.View().Profile(p.o.Roster.Self())
	if !p.described || profile.Joining {
		p.described = p.Describe() == nil && profile.Name != ""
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
