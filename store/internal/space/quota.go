package space

import (
	"errors"
	"math"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/movefs/movefs/store/internal/disk"
)

const (
	// probeSlack is how far beyond the need a probe goes, so that few are made.
	probeSlack = 256 << 20
	// probeLife is how long a claim relies on a probe. It is also how soon a check
	// notices that a quota has room again.
	probeLife = 2 * time.Second
	// smallestProbe is the least room that counts as any.
	smallestProbe = 64 << 10
)

// quotaError is EDQUOT. It is also ENOSPC, which is what callers test for.
type quotaError struct{}

func (quotaError) Error() string   { return syscall.EDQUOT.Error() }
func (quotaError) Unwrap() []error { return []error{syscall.EDQUOT, syscall.ENOSPC} }

// quota finds a limit that statfs does not show. File systems share no way to ask
// for one, so it allocates room and gives it back. update needs the Keeper's lock.
type quota struct {
	allocate func(n int64) error

	last    atomic.Pointer[probe]
	spent   atomic.Int64 // since the last probe
	isQuota atomic.Bool  // the last refusal was EDQUOT
}

// probe is what was found at one moment.
type probe struct {
	at time.Time
	// bytes could be allocated. With limited, not many more could.
	bytes   int64
	limited bool
	// partial is set if the disk had too little free to try all that was needed.
	partial bool
}

// within returns as much of free as the limit leaves.
func (q *quota) within(free int64) int64 {
	if p := q.last.Load(); p != nil && p.limited {
		return min(free, max(p.bytes-q.spent.Load(), 0))
	}
	return free
}

// forget makes the next update probe again.
func (q *quota) forget() { q.last.Store(nil) }

// due reports whether the last probe no longer says if need bytes fit. With
// recent, it must also be new enough to cover what other programs write.
func (q *quota) due(need int64, recent bool) bool {
	p, spent := q.last.Load(), q.spent.Load()
	switch {
	case p == nil || (recent || p.limited && p.bytes-spent < need) && time.Since(p.at) > probeLife:
		return true
	case p.limited:
		return recent && spent > 0
	case p.partial:
		return spent > p.bytes/2
	}
	return p.bytes-spent < need
}

func (q *quota) update(need int64, room disk.Room, recent bool) {
	if !q.due(need, recent) {
		return
	}
	// A probe must not itself be what fills the disk.
	p := &probe{bytes: min(need+probeSlack, room.Free/2), partial: room.Free/2 < need+probeSlack}
	if room.InMemory { // allocating would take as long as writing
		p.bytes = math.MaxInt64
	} else if p.bytes >= smallestProbe && room.FreeFiles > 0 && !q.fits(p.bytes) {
		p.bytes, p.limited = q.largestBelow(p.bytes), true
	}
	p.at = time.Now()
	q.spent.Store(0)
	q.last.Store(p)
}

// fits is true as well if the file system cannot tell.
func (q *quota) fits(n int64) bool {
	err := q.allocate(n)
	if disk.IsFull(err) {
		q.isQuota.Store(errors.Is(err, syscall.EDQUOT))
	}
	return !disk.IsFull(err)
}

// largestBelow returns, to within an eighth, the most that fits.
func (q *quota) largestBelow(refused int64) (most int64) {
	for refused-most > max(most/8, smallestProbe) {
		if middle := (most + refused) / 2; q.fits(middle) {
			most = middle
		} else {
			refused = middle
		}
	}
	return most
}
