package contentsync

import (
	"context"
	"errors"
	"syscall"
	"time"
)

const (
	// What failed is tried again when a member connects or has news, and in
	// case that was missed, after a pause that doubles between these two.
	minRetryPause = time.Second
	maxRetryPause = 10 * time.Minute
)

// retrier times the retries of a lane.
type retrier struct {
	joined   <-chan struct{}
	failing  bool          // the last pass ended in an error
	pause    time.Duration // the last pause that was planned
	earliest time.Time     // keeps futile tries to a fifth of the time
	latest   time.Time     // zero if no retry is planned
}

// sleep returns once there is more to do, and reports whether a retry is due.
func (r *retrier) sleep(ctx context.Context, o outcome, wake signal) bool {
	r.plan(o)
	for {
		var timer <-chan time.Time
		var joined <-chan struct{}
		if !r.latest.IsZero() {
			timer, joined = time.After(time.Until(r.latest)), r.joined
		}
		select {
		case <-ctx.Done():
			return false
		case <-wake:
			return false
		case <-joined:
			r.joined, r.pause, r.latest = nil, 0, r.earliest
		case <-timer:
			r.latest = time.Time{}
			return true
		}
	}
}

func (r *retrier) plan(o outcome) {
	now := time.Now()
	if o.wasted > 0 || r.earliest.IsZero() {
		r.earliest = now.Add(min(4*o.wasted, 10*minRetryPause))
	}
	switch r.failing = o.err != nil; {
	case errors.Is(o.err, syscall.ENOSPC): // nothing announces that room has returned
		r.latest = now.Add(minRetryPause)
	case o.err == nil && o.unavailable == 0:
		r.pause, r.latest = 0, time.Time{}
	case r.latest.IsZero():
		r.pause = min(max(2*r.pause, minRetryPause), maxRetryPause)
		r.latest = now.Add(r.pause)
	}
}
