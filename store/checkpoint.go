package store

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/journal"
	"github.com/movefs/movefs/store/internal/lsm"
	"github.com/movefs/movefs/store/internal/space"
)

// checkpointDelay is how long a change waits for its checkpoint to start, and
// so about the most that power loss takes from a program that never syncs.
const checkpointDelay = 5 * time.Second

// checkpointer moves the ledger's changes to Badger. It sleeps while there are none.
type checkpointer struct {
	ledger *ledger
	cancel context.CancelFunc
	done   chan struct{}
	mu     sync.Mutex // held for each checkpoint and compaction
}

func startCheckpointer(l *ledger) *checkpointer {
	ctx, cancel := context.WithCancel(context.Background())
	c := &checkpointer{ledger: l, cancel: cancel, done: make(chan struct{})}
	go c.run(ctx)
	return c
}

func (c *checkpointer) stop() {
	c.cancel()
	<-c.done
}

func (c *checkpointer) run(ctx context.Context) {
	defer close(c.done)
	var timer <-chan time.Time
	for due := c.ledger.due; ; {
		written := c.ledger.written
		if timer != nil {
			written = nil
		}
		select {
		case <-ctx.Done():
			return
		case <-written:
			timer = time.After(checkpointDelay)
			continue
		case <-due:
		case <-timer:
		}
		err := c.drain()
		if err == nil || c.ledger.err() != nil {
			due, timer = c.ledger.due, nil
			continue
		}
		if due != nil {
			c.ledger.logger.Warn("changes stay in the journal for now", "error", err)
		}
		due, timer = nil, time.After(checkpointDelay)
	}
}

// drain checkpoints all that was committed before the call.
func (c *checkpointer) drain() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.ledger.checkpoint()
}

func (l *ledger) checkpoint() (err error) {
	defer func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.deferred = err != nil
		l.caughtUp.Broadcast()
	}()
	if err := l.writeFrozen(); err != nil { // left by a try that found no room
		return err
	}
	if err := l.freeze(); err != nil {
		return errors.Join(err, l.sync(false))
	}
	return l.writeFrozen()
}

// freeze starts a new segment and overlay, if the current ones hold anything.
func (l *ledger) freeze() error {
	l.mu.Lock()
	err := l.append(new(overlay), space.Cleanup)
	tail, idle := l.tail(), len(l.segments) == 1 && l.tail().Empty()
	l.mu.Unlock()
	if err != nil || idle {
		return err
	}
	if err := l.space.Claim(newSegmentBytes, space.Housekeeping); err != nil {
		return err
	}
	next, err := l.journal.Create(tail.Number + 1)
	if err != nil {
		return l.space.Refused(err)
	}
	if err := l.rotate(next); err != nil {
		return errors.Join(err, next.Close())
	}
	return nil
}

// newSegmentBytes is the room to end one segment and start the next.
const newSegmentBytes = 16 << 10

func (l *ledger) rotate(next *journal.Segment) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.tail().End(); err != nil {
		return l.journalError(err)
	}
	old := l.layers.Load()
	l.layers.Store(&layers{active: new(overlay), frozen: old.active, version: old.version + 1})
	l.index.freeze()
	l.segments, l.packBytes = append(l.segments, next), 0
	select {
	case <-l.due: // was about the segment just ended
	default:
	}
	l.caughtUp.Broadcast()
	return nil
}

// writeFrozen syncs, writes the frozen changes to Badger and drops their
// segments. Until that last step, recovery replays them over whatever part of
// them Badger has.
func (l *ledger) writeFrozen() error {
	layers := l.layers.Load()
	if layers.frozen == nil {
		return l.err()
	}
	if err := l.sync(false); err != nil {
		return err
	}
	l.mu.Lock()
	next := progress{applied: l.tail().Number - 1}
	l.mu.Unlock()
	l.db.Discard(l.oldestRead())
	err := l.db.Write(layers.version, l.frozenChanges(layers.frozen, &next))
	if disk.IsFull(err) {
		return err
	} else if err != nil {
		return l.fail(err)
	}
	l.progress = next
	return l.dropFrozen()
}

// frozenChanges yields a checkpoint's changes, and last its progress.
func (l *ledger) frozenChanges(records *overlay, next *progress) lsm.Changes {
	chunks := l.index.frozenEntries()
	return func(yield func(key, value []byte) bool) {
		next.deletes = l.progress.deletes
		more := true
		emit := func(key, value []byte) bool {
			if value == nil {
				next.deletes++
			}
			more = more && yield(key, value)
			return more
		}
		for id, at := range chunks {
			if !emit(chunkKey(id), at.encode(nil)) {
				return
			}
		}
		records.Scan(func(key string, value []byte) bool { return emit(recordKey(key), value) })
		emit([]byte{progressSpace}, next.encode())
	}
}

func (l *ledger) dropFrozen() (err error) {
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	l.mu.Lock()
	old, last := l.layers.Load(), len(l.segments)-1
	applied := l.segments[:last]
	l.layers.Store(&layers{active: old.active, version: old.version})
	l.index.thaw()
	l.segments = []*journal.Segment{l.segments[last]}
	l.measureBacklog()
	l.mu.Unlock()
	for _, segment := range applied {
		err = errors.Join(err, l.journal.Drop(segment))
	}
	return err
}

// Compact gives back the room of deleted and uncompressed records, unless they are too
// few to be worth rewriting the database for. If the disk is too full for that,
// it logs so and leaves the work for a later call.
func (s *Store) Compact(ctx context.Context) error {
	if s.readOnly {
		return errReadOnly
	}
	s.checkpoints.mu.Lock()
	defer s.checkpoints.mu.Unlock()
	err := s.ledger.checkpoint()
	if err == nil {
		err = s.ledger.compact(ctx)
	}
	if disk.IsFull(err) && s.ledger.err() == nil {
		s.logger.Warn("the database is not compacted", "error", err)
		return nil
	}
	return err
}

func (l *ledger) compact(ctx context.Context) error {
	const worthwhileShare = 20
	if l.progress.deletes <= l.db.Keys()/worthwhileShare && !l.db.Loose() {
		return ctx.Err()
	}
	version, oldest := l.layers.Load().version, l.oldestRead()
	l.db.Discard(oldest)
	err := l.db.Compact(ctx, version)
	if err == nil && oldest == version {
		l.progress.deletes = 0 // stored by the next checkpoint
	}
	return err
}
