package replica

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/movefs/movefs/internal/folder"
)

const (
	// ackDelay lets one acknowledgement cover a burst of deletes.
	ackDelay = time.Second
	// tickEvery is how often due records are reclaimed, and idle memory is let go.
	tickEvery = 10 * time.Second
)

// upkeep is what the replica does unasked.
type upkeep struct {
	replica *Replica
	ackDue  chan struct{}
	busy    atomic.Bool // something has used the folder since the last tick
	cancel  context.CancelFunc
	running sync.WaitGroup
}

func newUpkeep(r *Replica) *upkeep { return &upkeep{replica: r, ackDue: make(chan struct{}, 1)} }

func (u *upkeep) start() {
	if locked(u.replica, u.replica.folder.AckDue) {
		signal(u.ackDue)
	}
	ctx, cancel := context.WithCancel(context.Background())
	u.cancel = cancel
	u.running.Go(func() { u.run(ctx) })
}

func (u *upkeep) stop() {
	u.cancel()
	u.running.Wait()
}

func (u *upkeep) run(ctx context.Context) {
	tick := time.NewTicker(tickEvery)
	defer tick.Stop()
	var ack <-chan time.Time
	var blocked stall
	for {
		var err error
		select {
		case <-ctx.Done():
			return
		case <-u.ackDue:
			ack = time.After(ackDelay)
		case <-ack:
			err = u.replica.Acknowledge()
		case <-tick.C:
			err = u.tick(ctx, &blocked)
		}
		if err != nil {
			u.replica.options.Logger.Warn("upkeep failed, and will be tried again", "error", err)
		}
	}
}

// stall spaces out passes that find only records which an absent member holds.
type stall struct{ ticks, skip int }

func (u *upkeep) tick(ctx context.Context, blocked *stall) error {
	const maxSkip = 60
	r, idle := u.replica, !u.busy.Load()
	defer u.busy.Store(false)
	if idle {
		defer func() { _ = r.do(func() error { r.folder.DropCache(); r.early.expire(); return nil }) }()
	}
	if err := r.Acknowledge(); err != nil {
		return err
	}
	if blocked.ticks++; blocked.ticks <= blocked.skip {
		return nil
	}
	result, err := r.reclaim(ctx)
	if *blocked = (stall{skip: min(2*blocked.skip+1, maxSkip)}); result.Records > 0 || len(result.HeldBy) == 0 {
		blocked.skip = 0
	}
	return err
}

// Acknowledge tells the other members which deletes this device has seen.
func (r *Replica) Acknowledge() error {
	return r.do(func() error {
		if r.mending.unmended { // its earlier changes must reach the others first
			return nil
		}
		return r.folder.Acknowledge()
	})
}

// SetMembers says how to learn the current members. Until it is called nothing
// is reclaimed. The function runs without the replica's lock.
func (r *Replica) SetMembers(members func() []folder.DeviceID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.members = members
}

func (r *Replica) reclaiming() (folder.Reclaiming, bool) {
	members := locked(r, func() func() []folder.DeviceID { return r.members })
	if members == nil || r.Mending().Pending() {
		return folder.Reclaiming{}, false
	}
	return folder.Reclaiming{Members: members(), Before: r.Timeline().expiry()}, true
}

// Reclaim drops expired history, and deleted records that every member has seen.
func (r *Replica) Reclaim() (folder.Reclaimed, error) { return r.reclaim(context.Background()) }

func (r *Replica) reclaim(ctx context.Context) (total folder.Reclaimed, err error) {
	what, known := r.reclaiming()
	for cursor, more := folder.Cursor(""), known; more && err == nil && ctx.Err() == nil; more = cursor != "" {
		err = r.do(func() (err error) {
			if err := r.staging.finish(); err != nil {
				return err
			}
			var page folder.Reclaimed
			page, cursor, err = r.folder.Reclaim(what, cursor)
			total.Records += page.Records
			total.HeldBy = append(total.HeldBy, page.HeldBy...)
			return err
		})
	}
	if known && err == nil {
		err = r.Timeline().expire(ctx)
	}
	slices.Sort(total.HeldBy)
	total.HeldBy = slices.Compact(total.HeldBy)
	return total, err
}

// HeldBy returns the members whose absence keeps deleted data on this device.
func (r *Replica) HeldBy() []folder.DeviceID {
	what, known := r.reclaiming()
	if !known {
		return nil
	}
	held, _ := get(r, func() ([]folder.DeviceID, error) { return r.folder.HeldBy(what) }) // Reclaim reports errors
	return held
}
