// Package background holds what the network's goroutines share: a way to be
// woken, and a way to be waited for.
package background

import (
	"context"
	"sync"
	"time"
)

// Signal wakes everyone who is waiting for it. The zero Signal is ready.
type Signal struct {
	mu   sync.Mutex
	next chan struct{}
}

// Next returns a channel that the next Raise closes. Take it before looking at
// the state it stands for, or a change can slip between the two.
func (s *Signal) Next() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = make(chan struct{})
	}
	return s.next
}

// Raise wakes all waiters.
func (s *Signal) Raise() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next != nil {
		close(s.next)
		s.next = nil
	}
}

// Group is the work that must end before the replica and the store may close.
type Group struct {
	ctx    context.Context
	cancel context.CancelFunc

	mu      sync.Mutex // orders additions to running before Stop
	running sync.WaitGroup
}

// NewGroup returns a group that runs until Stop.
func NewGroup() *Group {
	ctx, cancel := context.WithCancel(context.Background())
	return &Group{ctx: ctx, cancel: cancel}
}

// Context ends at Stop.
func (g *Group) Context() context.Context { return g.ctx }

// Go runs work in a new goroutine, unless the group has stopped.
func (g *Group) Go(work func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.ctx.Err() == nil {
		g.running.Go(work)
	}
}

// Do runs work in the caller's goroutine, unless the group has stopped.
func (g *Group) Do(work func()) {
	g.mu.Lock()
	if g.ctx.Err() != nil {
		g.mu.Unlock()
		return
	}
	g.running.Add(1)
	g.mu.Unlock()
	defer g.running.Done()
	work()
}

// Every runs work at each interval until the group stops.
func (g *Group) Every(interval time.Duration, work func()) {
	g.Go(func() {
		for Sleep(g.ctx, interval) {
			work()
		}
	})
}

// Stop ends the group's context and refuses further work.
func (g *Group) Stop() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.cancel()
}

// Wait returns once the work of a stopped group has ended.
func (g *Group) Wait() { g.running.Wait() }

// Sleep waits for d, and reports false if ctx ended first.
func Sleep(ctx context.Context, d time.Duration) bool {
	return Await(ctx, nil, d)
}

// Await waits for event, at most for d, and reports false if ctx has ended.
func Await(ctx context.Context, event <-chan struct{}, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-event:
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

// Both returns a context that ends with either of two.
func Both(ctx, other context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(other, cancel)
	return ctx, func() {
		stop()
		cancel()
	}
}
