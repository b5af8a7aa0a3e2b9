package store

import (
	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/journal"
	"github.com/movefs/movefs/store/internal/space"
)

// sync makes the packs durable, and then the journal. With marked, the journal's
// header is also certain to say so.
func (l *ledger) sync(marked bool) error {
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	if err := l.flush(space.Cleanup); err != nil {
		return err
	}
	return l.syncFiles(marked)
}

// syncDespiteDamage makes durable what was committed before damage stopped the store.
func (l *ledger) syncDespiteDamage() error {
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	if failure := l.failure.Load(); failure != nil {
		return *failure
	}
	return l.syncFiles(true)
}

// syncFiles needs syncMu.
func (l *ledger) syncFiles(marked bool) error {
	l.mu.Lock()
	segments, placed := l.segments, l.unvouched
	sizes := make([]int64, len(segments))
	for i, segment := range segments {
		sizes[i] = segment.Size()
	}
	l.unvouched = false
	l.mu.Unlock()

	if err := l.packs.Sync(); err != nil {
		return l.fail(err)
	}
	last := len(segments) - 1
	if placed && !marked {
		var vouched bool
		sizes[last], vouched = l.vouch(segments[last], sizes[last])
		marked = !vouched
	}
	for i, segment := range segments {
		// A later segment's mark must not outlive an earlier one's.
		if err := l.syncSegment(segment, sizes[i], marked || i < last); err != nil {
			return err
		}
	}
	return nil
}

func (l *ledger) syncSegment(segment *journal.Segment, size int64, marked bool) error {
	if err := segment.Sync(size); err != nil {
		return l.fail(err)
	}
	err := segment.Mark()
	for disk.IsFull(err) && l.space.Yield(1, space.Cleanup) {
		err = segment.Mark()
	}
	switch {
	case disk.IsFull(err) && marked:
		return l.space.Refused(err)
	case disk.IsFull(err): // the changes are durable all the same
		return nil
	case err == nil && marked:
		err = segment.SyncMark()
	}
	if err != nil {
		return l.fail(err)
	}
	return nil
}

// vouch journals that the chunks in the first size bytes of a segment are synced,
// and returns the size to sync. The header says so only after a second sync. Until
// then recovery would take a chunk that has gone bad for one that a crash lost,
// and cut off all later commits.
func (l *ledger) vouch(segment *journal.Segment, size int64) (toSync int64, vouched bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if segment != l.tail() {
		return size, false
	}
	// Commits that came meanwhile may have chunks that are not synced.
	undisturbed := segment.Size() == size
	if err := segment.Append(encodePacksSynced(size)); err != nil {
		_ = l.journalError(err) // later writes report a broken journal
		return size, false
	}
	if undisturbed {
		size = segment.Size()
	}
	return size, true
}
