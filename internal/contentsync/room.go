package contentsync

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// Beyond what is needed, an eighth of the room that the store can have is freed,
	// within these bounds. Freeing reads the whole folder, so it must be rare.
	marginShare          = 8
	minMargin, maxMargin = 2 << 20, 256 << 20

	// roomPatience bounds one try to make room, during which writers wait.
	roomPatience = 2 * time.Minute
	// futileFor is how long a try that failed answers for others while the folder does
	// not change. Room also comes without a change, as when a deleted file is closed.
	futileFor = 10 * time.Second
)

// roomMaker frees room when a write or a fetch finds none. It first drops what nothing
// needs, then on demand what a full replica has, then brief versions from the history,
// and last the older half of the log for going back.
//
// Its callers may hold the mount's locks, and it takes none of those. They must hold
// neither the replica's lock, nor a content.File's, nor sweeping.
type roomMaker struct {
	*holdings
	cache   *cache // or nil
	history *history
	wanted  signal
	tries   atomic.Int64

	mu     sync.Mutex // held during a try, and guards futile
	futile *futileTry
}

// futileTry is a try that could not make room for some bytes.
type futileTry struct {
	bytes                 int64
	ended                 time.Time
	took                  time.Duration
	changed, localChanged <-chan struct{}
}

// answers reports whether a try for some bytes may be taken to fail as f did. On a full
// disk that others keep changing, tries get a fifth of the time.
func (f *futileTry) answers(bytes int64) bool {
	if f == nil || bytes < f.bytes {
		return false
	}
	select {
	case <-f.changed:
	case <-f.localChanged:
	default:
		return time.Since(f.ended) < max(futileFor, 4*f.took)
	}
	return time.Since(f.ended) < 4*f.took
}

// WantRoom implements replica.RoomMaker.
func (m *roomMaker) WantRoom() { m.wanted.raise() }

func (m *roomMaker) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			m.mu.Lock() // waits for a writer's try, after which none starts
			defer m.mu.Unlock()
			return
		case <-m.wanted:
			m.MakeRoom(0)
		}
	}
}

// MakeRoom implements replica.RoomMaker and content.RoomMaker.
func (m *roomMaker) MakeRoom(bytes int64) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.lifetime.Err() != nil || bytes > m.shortage(0).room { // more than an empty store could take
		return false
	}
	if m.shortage(bytes).over() && m.store.Room() == nil { // made for a caller who came first
		return true
	}
	if !m.futile.answers(bytes) {
		m.try(bytes)
	}
	return m.fits(bytes)
}

func (m *roomMaker) fits(bytes int64) bool {
	return m.store.Room() == nil && (bytes == 0 || m.shortage(bytes).needed <= 0)
}

func (m *roomMaker) try(bytes int64) {
	ctx, cancel := context.WithTimeout(m.lifetime, roomPatience)
	defer cancel()
	defer m.tries.Add(1)
	started := time.Now()
	m.futile = &futileTry{bytes: bytes, changed: m.replica.Changed(), localChanged: m.replica.LocalChanged()}
	if err := m.free(ctx, bytes); err != nil && m.lifetime.Err() == nil && !errors.Is(err, syscall.ENOSPC) {
		m.Logger.Warn("cannot make room on the disk", "error", err)
	}
	m.futile.ended, m.futile.took = time.Now(), time.Since(started)
	m.Logger.Debug("made room", "spare_bytes", -m.shortage(0).needed, "took", m.futile.took)
	if m.fits(bytes) {
		m.futile = nil
	}
}

// shortage says how far the disk is from taking some more bytes.
type shortage struct {
	needed int64 // must be freed; negative if there is room to spare
	margin int64 // is freed besides, if it can be
	room   int64 // what the store takes, and what is free
}

func (h *holdings) shortage(bytes int64) shortage {
	usage := h.store.Usage()
	room := int64(min(usage.Stored+usage.Free, 1<<62))
	return shortage{needed: int64(usage.Reserve) + bytes - int64(usage.Free), margin: min(max(room/marginShare, minMargin), maxMargin), room: room}
}

// goal is how much to free.
func (s shortage) goal() int64 { return s.needed + s.margin }

// over reports whether enough is free. Half of the margin will do, since what a step
// frees is only estimated.
func (s shortage) over() bool { return s.needed+s.margin/2 <= 0 }

// free takes one step after another until the shortage is over or nothing more can go.
func (m *roomMaker) free(ctx context.Context, bytes int64) error {
	if _, err := m.replica.Reclaim(); err != nil && !errors.Is(err, syscall.ENOSPC) {
		return err
	}
	for {
		if err := m.collect(ctx); err != nil || m.shortage(bytes).over() {
			return err
		}
		if m.cache != nil {
			m.history.awaitReplicas(ctx, nil)
			if err := m.cache.shed(ctx, m.shortage(bytes).goal()); err != nil || m.shortage(bytes).over() {
				return err
			}
		}
		if released, err := m.history.giveWay(ctx, m.shortage(bytes)); err != nil {
			return err
		} else if !released {
			return m.freeRecords(ctx, bytes)
		}
	}
}

// freeRecords gives back the room of the records that have gone. Only if that is too little
// does it shorten the log for going back.
func (m *roomMaker) freeRecords(ctx context.Context, bytes int64) error {
	if err := m.store.Compact(ctx); err != nil || m.shortage(bytes).over() {
		return err
	}
	if shortened, err := m.history.shortenLog(ctx, m.shortage(bytes)); err != nil || !shortened {
		return err
	}
	return errors.Join(m.collect(ctx), m.store.Compact(ctx))
}

// collect drops the content that nothing names, once on-demand members have let it go.
func (m *roomMaker) collect(ctx context.Context) error {
	sweep := func() error {
		m.sweeping.Lock()
		defer m.sweeping.Unlock()
		_, err := m.sweep(ctx, release{roomWanted: true})
		return err
	}
	if err := sweep(); err != nil || m.receiptIsLate() || !m.awaitReceipts(ctx) {
		return err
	}
	return sweep()
}

// receiptIsLate reports whether a connected member has let a wait for its receipt run
// out. Nobody waits for it again until it has answered.
func (h *holdings) receiptIsLate() bool {
	return slices.ContainsFunc(h.holding(), func(hold Hold) bool { return hold.Connected && time.Since(hold.Since) >= receiptPatience })
}
