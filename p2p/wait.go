package p2p

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/proto"
	"github.com/movefs/movefs/p2p/internal/session"
)

const (
	// Once one member is reached, the others get this long to answer a dial.
	dialGrace = 1500 * time.Millisecond
	// What was there when Wait began, and the repairs that it causes, reach
	// everyone in fewer rounds than this. Only a folder that is being written
	// to keeps changing after them.
	maxRounds = 8
)

// Wait returns nil once a fresh exchange shows that this device and every
// reachable member have each other's changes and the content they want. If
// there are other members, at least one must be reached.
func (n *Node) Wait(ctx context.Context) error {
	ctx, cancel := background.Both(ctx, n.tasks.Context())
	defer cancel()
	err := errClosed
	n.tasks.Do(func() { err = (&waiter{Node: n, began: n.finder.Hurry(), asked: map[peer.ID]time.Time{}}).run(ctx) })
	if err != nil && n.tasks.Context().Err() != nil {
		return errClosed
	}
	return err
}

// waiter is one call of Wait.
type waiter struct {
	*Node
	began time.Time
	asked map[peer.ID]time.Time // since when each member has been waited for
}

// outcome is what one round showed.
type outcome struct {
	broken  bool  // a connection was lost, or a new one came
	steady  bool  // every device had the same vector from start to end
	problem error // some device could not publish, fetch or show everything
}

func (w *waiter) run(ctx context.Context) error {
	for rounds, failures := 0, 0; ; {
		sessions, err := w.gather(ctx)
		if err != nil {
			return err
		}
		mended := make(chan bool, 1)
		go func(first bool) { mended <- first && w.compareEarly(ctx, sessions) }(rounds == 0)
		o, err := w.round(ctx, sessions)
		if <-mended {
			o.steady = false // the round may have missed the content of those records
		}
		if err != nil {
			return err
		}
		if o.broken {
			continue
		}
		if rounds++; !o.steady && rounds < maxRounds {
			continue
		}
		if o.steady && o.problem == nil {
			var again bool
			if again, o.problem = w.compareOnce(ctx, sessions); again && rounds < maxRounds {
				continue
			}
		}
		// Content that one lacked, another may have fetched in the same round.
		if failures++; o.problem == nil || failures > 1 {
			return o.problem
		}
	}
}

// gather returns the sessions to exchange with, once every member is connected,
// has failed a fresh dial, or has had its time.
func (w *waiter) gather(ctx context.Context) ([]*session.Session, error) {
	for w.refreshRoster(); ; {
		news := w.finder.News()
		if err := w.standing(); err != nil {
			return nil, err
		}
		if w.host.Paused() {
			return nil, errPaused
		}
		// A device whose join broke off has nothing to give, and may never return.
		absent := slices.DeleteFunc(w.finder.Absent(), func(id peer.ID) bool { return w.roster.View().Profile(id).Joining })
		sessions := w.table.All()
		coming := slices.DeleteFunc(slices.Clone(absent), w.hadItsTime)
		if len(absent) == 0 || len(sessions) > 0 && len(coming) == 0 {
			return sessions, nil
		}
		if !background.Await(ctx, news, dialGrace/10) {
			return nil, w.unreachable(absent, len(sessions) > 0, ctx.Err())
		}
	}
}

func (w *waiter) hadItsTime(id peer.ID) bool {
	if w.asked[id].IsZero() {
		w.asked[id] = time.Now()
	}
	return w.finder.Tried(id, w.began) || time.Since(w.asked[id]) > dialGrace
}

func (w *waiter) unreachable(absent []peer.ID, reachedSome bool, cause error) error {
	if reachedSome {
		return fmt.Errorf("still dialling %s: %w", w.roster.View().Names(absent), cause)
	}
	advice := "check that one is running and not paused"
	for _, id := range absent {
		if problem := w.finder.Contact(id).Problem; problem != nil {
			advice = problem.Error()
		}
	}
	return fmt.Errorf("no other member could be reached (%s): %s: %w", w.roster.View().Names(absent), advice, cause)
}

// round runs showAll here, and then an exchange with every session at once.
func (w *waiter) round(ctx context.Context, sessions []*session.Session) (o outcome, err error) {
	var shown proto.Digest
	if shown, o.problem = w.showAll(ctx); ctx.Err() != nil {
		return o, fmt.Errorf("this device is still fetching content: %w", ctx.Err())
	}
	answers, errs := make([]*proto.Exchanged, len(sessions)), make([]error, len(sessions))
	var asking sync.WaitGroup
	for i, s := range sessions {
		asking.Go(func() { answers[i], errs[i] = w.askToExchange(ctx, s, false) })
	}
	asking.Wait()

	o.steady = w.config.Replica.Vector().Digest() == shown
	o.broken = w.table.HasOtherThan(sessions)
	for i, s := range sessions {
		name := w.roster.View().Name(s.Peer)
		switch {
		case errs[i] != nil && ctx.Err() != nil:
			return o, fmt.Errorf("still syncing with %s: %w", name, ctx.Err())
		case errors.Is(errs[i], session.ErrEnded):
			o.broken = true
		case errs[i] != nil:
			o.problem = errs[i]
		default:
			o.steady = o.steady && answers[i].Shown == shown
			if answers[i].Problem != "" && o.problem == nil {
				o.problem = fmt.Errorf("on %s: %s", name, answers[i].Problem)
			}
		}
	}
	return o, nil
}
