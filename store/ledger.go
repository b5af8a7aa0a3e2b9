package store

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/journal"
	"github.com/movefs/movefs/store/internal/lsm"
	"github.com/movefs/movefs/store/internal/pack"
	"github.com/movefs/movefs/store/internal/space"
)

// stallUnits is how far commits may run ahead of a checkpoint before they wait.
const stallUnits = 3

// layers are the committed records that Badger may not have yet.
type layers struct {
	active *overlay
	frozen *overlay // being checkpointed, or nil; never changed
	// version is Badger's, once frozen is written. Reading at it is right
	// meanwhile too, since frozen hides whatever part has been written.
	version lsm.Version
}

// ledger is what has changed since the last checkpoint: on disk in the journal,
// and in memory in the layers and the index.
type ledger struct {
	journal journal.Dir
	db      *lsm.DB
	packs   *pack.Set
	index   *index
	space   *space.Keeper
	logger  *slog.Logger
	unit    int64
	// readOnly keeps commits in memory. The ledger then has no segments.
	readOnly bool
	ahead    lsm.ReadAhead // of lookups at the latest version

	layers  atomic.Pointer[layers] // replaced under mu
	failure atomic.Pointer[error]  // stops writing until the store is opened again
	damage  atomic.Pointer[error]  // stops it until a salvage
	backlog atomic.Int64           // bytes of journal beyond what one checkpoint usually takes
	written chan struct{}          // signalled when there is something to checkpoint
	due     chan struct{}          // signalled when a checkpoint should start now

	syncMu sync.Mutex // held to sync or close segments; before mu

	mu        sync.Mutex         // before index.mu
	segments  []*journal.Segment // the last takes appends
	buffer    wire.Message
	packBytes int64 // of the chunks placed in the last segment
	unvouched bool  // chunks were placed in the last segment since the last sync began
	pins      map[lsm.Version]int
	deferred  bool       // the last checkpoint failed, so waiting for one is futile
	caughtUp  *sync.Cond // broadcast when a stalled commit may go on
	progress  progress   // the checkpointer's
}

func newLedger(s *Store) *ledger {
	l := &ledger{
		journal: s.journalDir(), readOnly: s.readOnly, db: s.db, packs: s.packs, index: s.index, space: s.space, logger: s.logger, unit: s.unit,
		written: make(chan struct{}, 1), due: make(chan struct{}, 1), pins: map[lsm.Version]int{},
	}
	l.caughtUp = sync.NewCond(&l.mu)
	l.layers.Store(&layers{active: new(overlay), version: s.db.Newest()})
	return l
}

func (l *ledger) err() error {
	if failure := cmp.Or(l.failure.Load(), l.damage.Load()); failure != nil {
		return *failure
	}
	return nil
}

// fail stops all writing: after damage until a salvage, and otherwise for good.
func (l *ledger) fail(cause error) error {
	reason, err := &l.failure, fmt.Errorf("%w; check the disk, then unmount and mount again: %w", ErrStopped, cause)
	if errors.Is(cause, ErrNeedsRepair) {
		reason, err = &l.damage, fmt.Errorf("%w: %w", ErrStopped, cause)
	}
	if reason.CompareAndSwap(nil, &err) {
		l.logger.Error("storage failed", "error", err)
		signal(l.due) // the checkpointer then wakes the commits that wait for it
	}
	return l.err()
}

func (l *ledger) tail() *journal.Segment { return l.segments[len(l.segments)-1] }

func (l *ledger) commit(changes *overlay) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for !l.readOnly && l.tail().Size() > stallUnits*l.unit && !l.deferred && l.err() == nil {
		l.caughtUp.Wait()
	}
	if err := l.append(changes, space.Work); err != nil {
		return err
	}
	changes.Scan(func(key string, value []byte) bool {
		l.apply(key, value)
		return true
	})
	return nil
}

// apply changes the active overlay. A key that comes and goes within it leaves
// no tombstone there, so queues stay quick to scan.
func (l *ledger) apply(key string, value []byte) {
	layers := l.layers.Load()
	if old, _ := layers.active.Set(key, value); value == nil && old != nil {
		below := view{[3]*overlay{layers.frozen}, l.db, lsm.Latest, &l.ahead}
		if hidden, err := below.get(key); hidden == nil && err == nil {
			layers.active.Delete(key)
		}
	}
}

// flush journals the index's changes without waiting for a commit to.
func (l *ledger) flush(purpose space.Purpose) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.append(new(overlay), purpose)
}

// append journals the index's changes and these as one entry. It needs mu.
func (l *ledger) append(changes *overlay, purpose space.Purpose) error {
	placements := l.index.unlogged()
	if err := l.err(); err != nil || len(placements)+changes.Len() == 0 || l.readOnly {
		return err
	}
	tail := l.tail()
	first, before := tail.Empty(), tail.Size()
	err := tail.Append(encodeEntry(&l.buffer, placements, changes))
	for disk.IsFull(err) && !errors.Is(err, journal.ErrBroken) && l.space.Yield(entryBytes(placements, changes), purpose) {
		err = tail.Append(encodeEntry(&l.buffer, placements, changes))
	}
	if err != nil {
		return l.journalError(err)
	}
	for _, p := range placements {
		l.packBytes += int64(p.at.Length)
	}
	l.space.Spend(tail.Size() - before)
	l.unvouched = l.unvouched || len(placements) > 0
	l.index.logged(len(placements))
	if first {
		signal(l.written)
	}
	// Unsynced chunks are read back after a crash, so they count too.
	if tail.Size() >= l.unit || l.packBytes >= 4*packUnits*l.unit {
		l.measureBacklog()
		signal(l.due)
	}
	return nil
}

func (l *ledger) journalError(err error) error {
	if errors.Is(err, journal.ErrBroken) {
		return l.fail(err)
	}
	return l.space.Refused(err)
}

// placementBytes bounds the size of a placement in the journal, and deltaPlacementBytes
// what that of a delta adds.
const placementBytes, deltaPlacementBytes = 62, 24

func entryBytes(placements []placement, changes *overlay) int64 {
	size := placementBytes * len(placements)
	for _, p := range placements {
		if p.at.isDelta() {
			size += deltaPlacementBytes
		}
	}
	changes.Scan(func(key string, value []byte) bool {
		size += len(key) + len(value) + 10
		return true
	})
	return int64(size)
}

func (l *ledger) measureBacklog() {
	size := -l.unit
	for _, segment := range l.segments {
		size += segment.Size()
	}
	l.backlog.Store(max(size, 0))
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// pin returns a view of the committed records that lasts until unpin.
func (l *ledger) pin() view {
	l.mu.Lock()
	defer l.mu.Unlock()
	layers := l.layers.Load()
	l.pins[layers.version]++
	return view{[3]*overlay{layers.active.Copy(), layers.frozen}, l.db, layers.version, new(lsm.ReadAhead)}
}

func (l *ledger) unpin(version lsm.Version) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.pins[version]--; l.pins[version] == 0 {
		delete(l.pins, version)
	}
}

// oldestRead returns the lowest version that anyone can still read at.
func (l *ledger) oldestRead() lsm.Version {
	l.mu.Lock()
	defer l.mu.Unlock()
	oldest := l.layers.Load().version
	for version := range l.pins {
		oldest = min(oldest, version)
	}
	return oldest
}

func (l *ledger) close() error {
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.caughtUp.Broadcast()
	return journal.Recovered{Segments: l.segments}.Close()
}
