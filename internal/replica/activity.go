package replica

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/movefs/movefs/internal/folder"
)

const (
	activityFlushDelay = 200 * time.Millisecond
	// maxFollowerEvents is how far a follower may fall behind before it is told
	// to look at everything instead.
	maxFollowerEvents = 100_000
)

// activityLog keeps recent events, and passes new ones to followers. It is a
// convenience: a crash can lose its last moment, and errors are only logged.
type activityLog struct {
	logger *slog.Logger

	fileMu sync.Mutex // taken before mu
	file   activityFile

	mu        sync.Mutex
	pending   []folder.Event
	timer     *time.Timer
	followers map[*follower]bool
	closed    chan struct{}
}

type follower struct {
	events []folder.Event // guarded by activityLog.mu
	wake   chan struct{}
}

func newActivityLog(path string, logger *slog.Logger) *activityLog {
	return &activityLog{logger: logger, file: activityFile(path), followers: map[*follower]bool{}, closed: make(chan struct{})}
}

func (l *activityLog) add(events []folder.Event) {
	if len(events) == 0 {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.pending = append(l.pending, events...); l.timer == nil {
		l.timer = time.AfterFunc(activityFlushDelay, func() { l.flushThen(nil, nil) })
	}
	for f := range l.followers {
		if f.events = append(f.events, events...); len(f.events) > maxFollowerEvents {
			f.events = []folder.Event{{Time: time.Now(), Action: folder.CaughtUp}}
		}
		signal(f.wake)
	}
}

// flushThen writes the pending events, and calls read, if not nil, before any
// later ones are written. A follower, if not nil, gets exactly those later ones.
func (l *activityLog) flushThen(f *follower, read func()) {
	l.fileMu.Lock()
	defer l.fileMu.Unlock()
	l.mu.Lock()
	events := l.pending
	if l.timer != nil {
		l.timer.Stop()
	}
	l.pending, l.timer = nil, nil
	if f != nil {
		l.followers[f] = true
	}
	l.mu.Unlock()
	if err := l.file.append(events); err != nil {
		l.logger.Debug("cannot write the log of changes", "error", err)
	}
	if read != nil {
		read()
	}
}

func (l *activityLog) close() {
	l.flushThen(nil, func() {
		select {
		case <-l.closed:
		default:
			close(l.closed)
		}
	})
}

// Log reads the log of changes.
type Log struct{ activity *activityLog }

// Log returns those calls.
func (r *Replica) Log() Log { return Log{r.activity} }

// Latest returns the last limit events, oldest first.
func (log Log) Latest(limit int) (events []folder.Event, err error) {
	err = log.Read(context.Background(), folder.LogQuery{Limit: limit}, func(page folder.LogPage) error {
		events = page.Events
		return nil
	})
	return events, err
}

// Read calls visit once with the latest events that q matches. To follow, it goes on
// with new ones until visit fails, ctx ends or the replica closes.
func (log Log) Read(ctx context.Context, q folder.LogQuery, visit func(folder.LogPage) error) (err error) {
	l := log.activity
	var f *follower
	if q.Follow {
		f = &follower{wake: make(chan struct{}, 1)}
		defer l.forget(f)
	}
	var page folder.LogPage
	if l.flushThen(f, func() { page, err = l.file.tail(q) }); err == nil {
		err = visit(page)
	}
	for err == nil && q.Follow {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-l.closed:
			return errClosed
		case <-f.wake:
		}
		if events := slices.DeleteFunc(l.take(f), func(e folder.Event) bool { return !q.Matches(e) }); len(events) > 0 {
			err = visit(folder.LogPage{Events: events})
		}
	}
	return err
}

// Follow calls visit with some recent events and then with each new one, until
// visit fails, ctx ends or the replica closes.
func (log Log) Follow(ctx context.Context, recent int, visit func(folder.Event) error) error {
	return log.Read(ctx, folder.LogQuery{Limit: recent, Follow: true}, func(page folder.LogPage) error {
		for _, event := range page.Events {
			if err := visit(event); err != nil {
				return err
			}
		}
		return nil
	})
}

func (l *activityLog) forget(f *follower) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.followers, f)
}

func (l *activityLog) take(f *follower) (events []folder.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	events, f.events = f.events, nil
	return events
}
