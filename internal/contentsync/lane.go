package contentsync

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
)

const (
	wantsPage     = 256
	maxGroupFiles = 1024
	maxGroupBytes = 64 << 20
	// turnBytes is how much of a file is fetched before the next has its turn,
	// and before the file is checked to be wanted still.
	turnBytes = 256 << 20
)

// outcome is how one pass over the wants ended.
type outcome struct {
	unavailable int
	refused     []folder.Want // those of the unavailable that were tried in this pass
	unfinished  bool
	fetched     bool          // some content arrived
	wasted      time.Duration // spent on groups of which nothing arrived
	err         error
}

// lane fetches the wants of some sizes, in passes over the whole list.
type lane struct {
	*holdings
	wanted  wantList
	takes   func(chunk.Ref) bool
	spacing time.Duration // from the start of a pass that fetched something to the next, unless somebody waits
	wake    signal
	awaited signal // raised while there are waiters
	stopped chan struct{}
	failed  map[key]struct{} // skipped until the next retry; only run's goroutine uses it

	mu          sync.Mutex
	waiters     []chan outcome
	unavailable int
	begun       map[chunk.Ref]*transfer
}

// transfer is a large file that is partly here.
type transfer struct {
	here   int64
	wanted bool // seen in the current pass
}

func newLane(h *holdings, wanted wantList, spacing time.Duration, takes func(chunk.Ref) bool) *lane {
	return &lane{
		holdings: h, wanted: wanted, takes: takes, spacing: spacing, wake: newSignal(), awaited: newSignal(),
		stopped: make(chan struct{}), failed: map[key]struct{}{}, begun: map[chunk.Ref]*transfer{},
	}
}

// tryAfresh has the lane try every want, also those that failed before. The
// channel gets the outcome.
func (l *lane) tryAfresh() <-chan outcome {
	l.mu.Lock()
	defer l.mu.Unlock()
	answer := make(chan outcome, 1)
	l.waiters = append(l.waiters, answer)
	l.wake.raise()
	l.awaited.raise()
	return answer
}

func (l *lane) takeWaiters() (waiters []chan outcome) {
	l.mu.Lock()
	defer l.mu.Unlock()
	waiters, l.waiters = l.waiters, nil
	select {
	case <-l.awaited:
	default:
	}
	return waiters
}

func (l *lane) progress() (unavailable int, here int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for ref, t := range l.begun {
		here += min(t.here, ref.Size)
	}
	return l.unavailable, here
}

func (l *lane) run(ctx context.Context) {
	defer close(l.stopped)
	var waiters []chan outcome
	var retry retrier
	for due := true; ctx.Err() == nil; {
		fresh := l.takeWaiters()
		if waiters = append(waiters, fresh...); due || len(fresh) > 0 || len(l.failed) == 0 {
			l.failed = map[key]struct{}{}
			retry.joined = l.network.Joined() // before trying, so that no news is missed
		}
		tries := l.room.tries.Load()
		next := time.Now().Add(l.spacing)
		o := l.pass(ctx)
		// A disk may refuse writes although it shows room, so it takes a new try to count.
		roomMade := errors.Is(o.err, syscall.ENOSPC) && l.room.MakeRoom(0) && l.room.tries.Load() != tries
		if due = false; o.unfinished && o.err == nil || roomMade {
			continue
		}
		for _, answer := range waiters {
			answer <- o
		}
		waiters = nil
		if o.err != nil && ctx.Err() == nil && !retry.failing {
			l.Logger.Warn("cannot fetch content; will try again", "error", o.err)
		}
		if due = retry.sleep(ctx, o, l.wake); o.fetched && time.Now().Before(next) {
			await(ctx, l.awaited, time.Until(next))
		}
	}
}

// pass gives each want one turn.
func (l *lane) pass(ctx context.Context) (o outcome) {
	var cursor folder.Cursor
	var arriving errgroup.Group // one group's arrival is recorded while the next is fetched
	for files, _ := l.wanted.Backlog(); files > 0 && o.err == nil; {
		var group []folder.Want
		if group, o.err = l.nextGroup(&cursor, &o); len(group) == 0 {
			break
		}
		arrived, err := l.fetchGroup(ctx, group, &o)
		if o.err = cmp.Or(err, arriving.Wait()); o.err == nil {
			arriving.Go(func() error { return l.arrive(arrived) })
		}
	}
	if o.err = cmp.Or(o.err, arriving.Wait()); o.err == nil {
		var forgone int
		forgone, o.err = l.forgo(o.refused)
		o.unavailable -= forgone
	}
	if o.err == nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.unavailable = o.unavailable
		maps.DeleteFunc(l.begun, func(_ chunk.Ref, t *transfer) bool {
			gone := !t.wanted
			t.wanted = false
			return gone
		})
	}
	return o
}

// nextGroup returns wants to fetch together, and moves the cursor past them.
func (l *lane) nextGroup(cursor *folder.Cursor, o *outcome) (group []folder.Want, err error) {
	var bytes int64
	for {
		page, err := l.wanted.Wants(*cursor, wantsPage)
		if err != nil {
			return nil, err
		}
		for _, want := range page {
			if l.takes(want.Content) {
				if len(group) == maxGroupFiles || (len(group) > 0 && bytes+want.Content.Size > maxGroupBytes) {
					return group, nil
				}
				if l.stillWanted(want.Content); l.hasFailed(want.Content) {
					o.unavailable++
				} else {
					group, bytes = append(group, want), bytes+want.Content.Size
				}
			}
			*cursor = want.Cursor
		}
		if len(page) < wantsPage || len(group) == maxGroupFiles {
			return group, nil
		}
	}
}

func (l *lane) hasFailed(ref chunk.Ref) bool {
	_, failed := l.failed[keyOf(ref)]
	return failed
}

// fetchGroup returns the wants whose content is now complete.
func (l *lane) fetchGroup(ctx context.Context, group []folder.Want, o *outcome) (arrived []folder.Want, _ error) {
	if err := l.store.Room(); err != nil {
		return nil, err
	}
	started := time.Now()
	refs := make([]chunk.Ref, len(group))
	for i, want := range group {
		refs[i] = want.Content
	}
	g := gathering{holdings: l.holdings, budget: turnBytes}
	if refs[0].Size > maxGroupBytes {
		g.landed = l.follow(refs[0])
	}
	results, err := g.gather(ctx, refs)
	if err != nil {
		return nil, err
	}
	failedBefore := o.unavailable
	for i, result := range results {
		switch {
		case result == nil:
			arrived, o.fetched = append(arrived, group[i]), true
		case errors.Is(result, errUnfinished):
			o.unfinished = true
		default:
			l.fail(group[i], result)
			o.refused = append(o.refused, group[i])
			o.unavailable++
		}
	}
	if o.unavailable-failedBefore == len(group) {
		o.wasted += time.Since(started)
	}
	return arrived, nil
}

func (l *lane) fail(want folder.Want, cause error) {
	l.failed[keyOf(want.Content)] = struct{}{}
	if !errors.Is(cause, ErrUnavailable) {
		l.Logger.Warn("cannot fetch a file", "path", l.replica.Path(want.File), "error", cause)
	}
}

func (l *lane) arrive(wants []folder.Want) error {
	if len(wants) == 0 {
		return nil
	}
	for _, want := range wants {
		l.retention.named(want.Content)
	}
	l.mu.Lock()
	delete(l.begun, wants[0].Content) // a file that is followed is alone in its group
	l.mu.Unlock()
	return l.wanted.Arrived(wants)
}

// follow returns a function that counts the bytes of ref as they arrive.
func (l *lane) follow(ref chunk.Ref) func(bytes int64) {
	t := l.stillWanted(ref)
	if t == nil {
		lacking, _ := l.library.Survey().Lacks(ref) // the fetch meets any error again
		t = &transfer{here: ref.Size - lacking, wanted: true}
		l.mu.Lock()
		l.begun[ref] = t
		l.mu.Unlock()
	}
	return func(bytes int64) {
		l.mu.Lock()
		defer l.mu.Unlock()
		t.here += bytes
	}
}

// stillWanted keeps the progress of ref through this pass, and returns it, or nil
// if ref is not followed.
func (l *lane) stillWanted(ref chunk.Ref) *transfer {
	l.mu.Lock()
	defer l.mu.Unlock()
	t := l.begun[ref]
	if t != nil {
		t.wanted = true
	}
	return t
}
