package gossip

import (
	"context"
	"time"

	"github.com/movefs/movefs/p2p/internal/background"
)

const (
	burstBatches = 24 // sent without any delay
	refillEvery  = 10 * time.Millisecond
	gatherStep   = 4 * time.Millisecond
	maxGather    = 20 * time.Millisecond
)

// pacer sends a change at once while changes are few, and gathers them into
// larger batches while they keep coming.
type pacer struct {
	changes <-chan struct{}
	spent   int // how many of burstBatches are used up; one comes back every refillEvery
	since   time.Time
}

// wait returns when the next batch is due, or false if ctx has ended.
func (p *pacer) wait(ctx context.Context) bool {
	select {
	case <-p.changes:
	case <-ctx.Done():
		return false
	}
	if refills := int(time.Since(p.since) / refillEvery); refills > 0 {
		p.spent, p.since = max(0, p.spent-refills), time.Now()
	}
	if p.spent < burstBatches {
		p.spent++
		return true
	}
	for began := time.Now(); time.Since(began) < maxGather && background.Sleep(ctx, gatherStep); {
		select {
		case <-p.changes:
		default:
			// No change came in the last step. The writer may be waiting for its change to
			// arrive, so send now, and let its next few go undelayed too.
			p.spent = burstBatches / 2
			return true
		}
	}
	p.since = time.Now()
	return ctx.Err() == nil
}
