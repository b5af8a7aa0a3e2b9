package echo

import (
	"context"
	"sync"
	"time"

	"github.com/movefs/movefs/internal/folder"
)

const (
	// shortQueue effects take well under a second.
	shortQueue = 2000
	// maxQueue bounds memory. Beyond it, each directory gets one event for all its changes.
	maxQueue = 1 << 18
	// Each change that arrives has a long queue rest for restPerChange, up to maxRest
	// at a time. So a catch-up has the processor, and a trickle does not starve the queue.
	restPerChange = 500 * time.Microsecond
	maxRest       = 3 * time.Second
	// headStart is how long the first effect waits, unless somebody waits for it. The
	// actor locks directories and drops names, which would slow the rest of the change
	// and those who are reading it; and a burst then takes one session.
	headStart = 3 * time.Millisecond
)

// queue holds the effects whose events are still to be raised.
type queue struct {
	wake, hurry chan struct{}

	mu         sync.Mutex
	effects    []folder.Effect
	raised     int // how many have left the queue
	waiters    []waiter
	removed    map[folder.NodeID]folder.Name // the last names of the directories that vanish in effects
	summarised map[folder.NodeID]bool        // directories that have a summary in effects
	restUntil  time.Time
}

// waiter is released once so many effects have left the queue.
type waiter struct {
	raised int
	done   chan struct{}
}

func newQueue() *queue {
	return &queue{
		wake: make(chan struct{}, 1), hurry: make(chan struct{}, 1),
		removed: map[folder.NodeID]folder.Name{}, summarised: map[folder.NodeID]bool{},
	}
}

func (q *queue) add(changes folder.Changes) {
	q.mu.Lock()
	defer q.mu.Unlock()
	rest := max(time.Until(q.restUntil), 0) + restPerChange*time.Duration(len(changes.Names)+len(changes.Files))
	q.restUntil = time.Now().Add(min(rest, maxRest))
	for _, e := range changes.Effects {
		if e.Verb == folder.Vanished && e.Kind == folder.Directory {
			q.removed[e.File] = e.At
		}
		if len(q.effects) < maxQueue {
			q.effects = append(q.effects, e)
		} else {
			q.summarise(e.From.Dir)
			q.summarise(e.At.Dir)
		}
	}
	q.release()
	if len(q.effects) > 0 {
		signal(q.wake)
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (q *queue) summarise(dir folder.NodeID) {
	if !dir.IsZero() && !q.summarised[dir] {
		q.summarised[dir] = true
		q.effects = append(q.effects, folder.Effect{Verb: folder.Altered, Kind: folder.Directory, File: dir})
	}
}

func (q *queue) addWaiter() <-chan struct{} {
	q.mu.Lock()
	defer q.mu.Unlock()
	done := make(chan struct{})
	q.waiters = append(q.waiters, waiter{q.raised + len(q.effects), done})
	if q.release(); len(q.waiters) > 0 {
		signal(q.hurry)
	}
	return done
}

// release lets go of the waiters that are served, or of all if the queue is long.
func (q *queue) release() {
	for len(q.waiters) > 0 && (q.waiters[0].raised <= q.raised || len(q.effects) > shortQueue) {
		close(q.waiters[0].done)
		q.waiters = q.waiters[1:]
	}
}

// await reports true once there is an effect, and false when ctx ends.
func (q *queue) await(ctx context.Context) bool {
	for ctx.Err() == nil {
		if _, found := q.first(); found {
			return true
		}
		select {
		case <-ctx.Done():
		case <-q.wake:
			select {
			case <-q.hurry:
			case <-time.After(headStart):
			}
		}
	}
	return false
}

// first returns the oldest effect, which stays queued until pop.
func (q *queue) first() (folder.Effect, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.effects) == 0 {
		return folder.Effect{}, false
	}
	e := q.effects[0]
	if e.Verb == folder.Altered {
		delete(q.summarised, e.File)
	}
	return e, true
}

// pop removes the oldest effect, and releases those who waited only for that.
func (q *queue) pop() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.effects, q.raised = q.effects[1:], q.raised+1
	q.release()
	if len(q.effects) == 0 {
		q.effects = nil
		clear(q.removed)
	}
}

// discard empties the queue.
func (q *queue) discard() {
	for _, found := q.first(); found; _, found = q.first() {
		q.pop()
	}
}

// lastName returns where a deleted directory was, if its own event is still to come.
func (q *queue) lastName(dir folder.NodeID) (folder.Name, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	name, found := q.removed[dir]
	return name, found
}

// rest returns how long to leave the queue alone, so as to take no time from sync.
func (q *queue) rest() time.Duration {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.effects) <= shortQueue {
		return 0
	}
	return time.Until(q.restUntil)
}
