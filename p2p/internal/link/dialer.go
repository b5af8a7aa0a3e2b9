package link

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/movefs/movefs/p2p/internal/background"
)

const (
	dialTimeout = 5 * time.Second
	// While a dial to one address of a device hangs, libp2p does not try its others
	// again. So retries go only to the addresses that have worked, except that one in
	// sweepEvery tries them all, for no longer than sweepTimeout.
	sweepEvery   = 4
	sweepTimeout = 1500 * time.Millisecond

	dialerTick = time.Second
)

// Target is a device that should be connected and is not.
type Target struct {
	ID        peer.ID
	Addresses []ma.Multiaddr
	Likely    []ma.Multiaddr // those of Addresses that have worked, if any
	Every     time.Duration  // between the starts of two attempts, at most
	Direct    bool           // it is connected, but through a relay
}

// Dialer keeps dialling devices, each on a schedule of its own.
type Dialer struct {
	// Finished is raised when an attempt ends.
	Finished background.Signal

	host    *Host
	targets func() []Target
	greet   func(network.Conn)
	wake    background.Signal

	mu       sync.Mutex
	attempts map[peer.ID]*attempt  // the latest for each
	tried    map[peer.ID]time.Time // when the latest that has ended began
	hurried  time.Time             // an attempt that began before this is repeated at once
}

type attempt struct {
	addresses []ma.Multiaddr
	began     time.Time
	jitter    float64 // keeps two devices from dialling each other in step
	cancel    context.CancelFunc
	finished  bool
	retries   int // attempts in a row that nothing but the schedule prompted
}

// NewDialer returns a dialer that asks targets whom to dial, and has greet
// start the handshake on each connection that it gets.
func NewDialer(h *Host, targets func() []Target, greet func(network.Conn)) *Dialer {
	return &Dialer{host: h, targets: targets, greet: greet, attempts: map[peer.ID]*attempt{}, tried: map[peer.ID]time.Time{}}
}

// Run dials until ctx ends.
func (d *Dialer) Run(ctx context.Context) {
	for {
		woken := d.wake.Next()
		pause := dialerTick
		if !d.host.Paused() {
			for _, target := range d.targets() {
				pause = min(pause, d.consider(ctx, target))
			}
		}
		if !background.Await(ctx, woken, pause) {
			return
		}
	}
}

// consider starts an attempt if one is due, and says when to look again.
func (d *Dialer) consider(ctx context.Context, target Target) time.Duration {
	d.mu.Lock()
	defer d.mu.Unlock()
	now, last := time.Now(), d.attempts[target.ID]
	// A new address is tried at once, even during an attempt, since libp2p adds it to
	// the dial that still runs.
	fresh := last == nil || slices.ContainsFunc(target.Addresses, last.lacks)
	switch {
	case fresh:
	case !last.finished:
		return dialerTick
	case now.Before(last.next(target)) && last.began.After(d.hurried):
		return last.next(target).Sub(now)
	}
	a := &attempt{addresses: target.Addresses, began: now, jitter: rand.Float64() / 2}
	timeout := dialTimeout
	if !fresh && len(target.Likely) > 0 && now.Sub(d.hurried) > dialerTick {
		if a.retries = last.retries + 1; a.retries%sweepEvery == 0 {
			timeout = sweepTimeout
		} else {
			target.Addresses = target.Likely
		}
	}
	ctx, a.cancel = context.WithCancel(ctx)
	d.attempts[target.ID] = a
	d.host.tasks.Go(func() {
		d.dial(ctx, target, timeout)
		d.finish(target.ID, a)
	})
	return dialerTick
}

// next returns when the attempt after a is due. It takes the target's present
// interval, which shrinks when a member that was connected by relay is lost.
func (a *attempt) next(target Target) time.Time {
	return a.began.Add(time.Duration(float64(target.Every) * (1 - a.jitter)))
}

func (a *attempt) lacks(addr ma.Multiaddr) bool { return !slices.ContainsFunc(a.addresses, addr.Equal) }

func (d *Dialer) finish(id peer.ID, a *attempt) {
	a.cancel()
	d.mu.Lock()
	if a.finished = true; a.began.After(d.tried[id]) {
		d.tried[id] = a.began
	}
	d.mu.Unlock()
	d.Finished.Raise()
	d.wake.Raise()
}

// dial returns once the target is admitted, or this attempt has failed.
func (d *Dialer) dial(ctx context.Context, target Target, timeout time.Duration) {
	dialCtx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	if target.Direct {
		dialCtx = network.WithForceDirectDial(dialCtx, "leaving the relay")
	}
	conn, err := d.host.Dial(dialCtx, target.ID, target.Addresses)
	if err != nil {
		d.host.options.Logger.Debug("dial failed", "device", target.ID, "addresses", target.Addresses, "error", err)
		return
	}
	if conn.Stat().Direction == network.DirOutbound {
		d.greet(conn)
	}
	admitted, gone := d.host.Outcome(conn)
	select {
	case <-admitted:
	case <-gone:
	case <-ctx.Done():
	}
}

// Wake has the dialer look at its targets again.
func (d *Dialer) Wake() { d.wake.Raise() }

// Hurry has every target tried afresh, and returns the time to give to Tried.
func (d *Dialer) Hurry() time.Time {
	defer d.wake.Raise()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.hurried = time.Now()
	return d.hurried
}

// Restart is Hurry for when the network has changed under the running attempts.
func (d *Dialer) Restart() {
	d.mu.Lock()
	for _, a := range d.attempts {
		a.cancel()
	}
	d.mu.Unlock()
	d.Hurry()
}

// Tried reports whether an attempt on a device has begun and ended since a time.
func (d *Dialer) Tried(id peer.ID, since time.Time) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return !d.tried[id].Before(since)
}
