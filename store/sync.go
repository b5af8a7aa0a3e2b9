package store

import (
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

	err, last := l.packs.Sync(), len(segments)-1
	if err == nil && placed && !marked {
		var vouched bool
		sizes[last], vouched = l.vouch(segments[last], sizes[last])
		marked = !vouched
	}
	for i := 0; i <= last && err == nil; i++ {
		// A later segment's mark must not outlive an earlier one's.
		if err = segments[i].Sync(sizes[i]); err == nil && (marked || i < last) {
			err = segments[i].SyncMark()
		}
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
