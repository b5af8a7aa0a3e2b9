package catchup

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/movefs/movefs/p2p/internal/background"
)

const (
	slowAfter  = time.Second     // a pull that has waited this long for the network, in all, is slow
	stuckAfter = 3 * time.Second // one that has waited this long for a single part is stuck
	turnPoll   = 100 * time.Millisecond
)

// turns lets one pull run at a time, since members mostly have the same changes to
// give. So that a bad link cannot hold up the rest, a second pull may start beside a
// slow one, and a stuck one is not counted at all.
type turns struct {
	finished background.Signal

	mu      sync.Mutex
	running []*turn
}

// turn is one pull's permission to run.
type turn struct {
	ctx     context.Context // ends if the pull becomes needless
	cancel  context.CancelFunc
	reached func() bool // reports whether the replica has what the pull is for

	// Guarded by turns.mu.
	waited       time.Duration
	blockedSince time.Time // zero unless it is waiting for a part
}

// take waits for a turn. It returns nil if ctx ends, or reached says that the
// pull is not needed.
func (t *turns) take(ctx context.Context, reached func() bool) *turn {
	for ctx.Err() == nil {
		finished := t.finished.Next()
		if reached() {
			break
		}
		if turn := t.begin(ctx, reached); turn != nil {
			return turn
		}
		background.Await(ctx, finished, turnPoll)
	}
	return nil
}

// begin returns a turn, or nil if the running pulls leave no room for another.
func (t *turns) begin(ctx context.Context, reached func() bool) *turn {
	t.mu.Lock()
	defer t.mu.Unlock()
	slow := 0
	for _, other := range t.running {
		var blocked time.Duration
		if !other.blockedSince.IsZero() {
			blocked = time.Since(other.blockedSince)
		}
		if blocked > stuckAfter {
			continue
		}
		if slow++; slow > 1 || other.waited+blocked < slowAfter {
			return nil
		}
	}
	next := &turn{reached: reached}
	next.ctx, next.cancel = context.WithCancel(ctx)
	t.running = append(t.running, next)
	return next
}

// block notes that a pull is waiting for the network, until resume is called.
func (t *turns) block(turn *turn) (resume func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	turn.blockedSince = time.Now()
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		turn.waited += time.Since(turn.blockedSince)
		turn.blockedSince = time.Time{}
	}
}

// finish ends a turn, and the others that it has made needless.
func (t *turns) finish(done *turn) {
	done.cancel()
	t.mu.Lock()
	t.running = slices.DeleteFunc(t.running, func(other *turn) bool { return other == done })
	others := slices.Clone(t.running)
	t.mu.Unlock()
	for _, other := range others {
		if other.reached() {
			other.cancel()
		}
	}
	t.finished.Raise()
}
