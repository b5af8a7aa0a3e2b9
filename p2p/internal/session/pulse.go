package session

import (
	"sync"
	"sync/atomic"
	"time"
)

const (
	pulseInterval = time.Second
	// Silence is counted in pulses and not by the clock, so that a stall of
	// this process is not held against the peer.
	maxSilentPulses = 6
)

// Traffic is what has lately passed in a session.
type Traffic struct {
	SendRate, ReceiveRate int64     // bytes a second
	Heard                 time.Time // to the nearest pulse
}

// pulse follows the bytes of all of a session's streams.
type pulse struct {
	sent, received atomic.Int64 // since the last take

	mu      sync.Mutex
	taken   time.Time
	silent  int
	traffic Traffic
}

// take measures the interval that has passed, and reports whether the peer
// still counts as alive.
func (p *pulse) take(now time.Time) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	seconds := max(now.Sub(p.taken), pulseInterval).Seconds()
	sent, received := p.sent.Swap(0), p.received.Swap(0)
	p.traffic.SendRate, p.traffic.ReceiveRate = int64(float64(sent)/seconds), int64(float64(received)/seconds)
	if p.silent++; received > 0 {
		p.silent, p.traffic.Heard = 0, now
	}
	p.taken = now
	return p.silent < maxSilentPulses
}

// Traffic returns the session's current rates.
func (s *Session) Traffic() Traffic {
	s.pulse.mu.Lock()
	defer s.pulse.mu.Unlock()
	return s.pulse.traffic
}
