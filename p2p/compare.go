package p2p

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/compare"
	"github.com/movefs/movefs/p2p/internal/session"
)

// Records is the replica's side of a comparison of records with a member.
type Records interface{ compare.Records }

// Comparison is what came of comparing records with one member.
type Comparison struct {
	Member string // its name
	// Mended counts the records that this device took from it.
	Mended int
	// Differs says that the two have had the same changes, and hold different records.
	Differs bool
	Err     error
}

// Compare exchanges changes with each member in reach, and then compares records
// with those whose build can. With mend, each side takes what it lacks, and absent
// members are dialled first.
func (n *Node) Compare(ctx context.Context, mend bool) (comparisons []Comparison) {
	ctx, cancel := background.Both(ctx, n.tasks.Context())
	defer cancel()
	n.tasks.Do(func() {
		if mend {
			n.dialAbsent(ctx)
		}
		for _, s := range n.table.All() {
			for range 2 { // the second passes on what the first made this device send
				_, _ = n.askToExchange(ctx, s, true) // a failure leaves the vectors unequal, which status shows
			}
			if n.comparer == nil {
				continue
			}
			result, err := n.comparer.Compare(ctx, s, compare.Options{Fresh: true, Mend: mend})
			if !s.Ended() {
				comparisons = append(comparisons, Comparison{n.roster.View().Name(s.Peer), result.Mended, result.Verdict == compare.Different, err})
			}
		}
	})
	return comparisons
}

// dialAbsent gives each absent member a moment to answer.
func (n *Node) dialAbsent(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 2*dialGrace)
	defer cancel()
	_, _ = (&waiter{Node: n, began: n.finder.Hurry(), asked: map[peer.ID]time.Time{}}).gather(ctx) // the table has those that did
}

// compareEarly makes those comparisons of compareOnce that need not wait for a round,
// which may spend long on content. It reports whether records changed here, and
// leaves those that fail to compareOnce.
func (w *waiter) compareEarly(ctx context.Context, sessions []*session.Session) (mended bool) {
	abreast := slices.DeleteFunc(slices.Clone(sessions), func(s *session.Session) bool { return w.comparer == nil || !w.comparer.Abreast(s) })
	return slices.ContainsFunc(w.compareNew(ctx, abreast), func(c compared) bool { return c.Mended > 0 })
}

// compareOnce compares records with the members for which that has not been done
// since either side started. It reports whether another round must follow.
func (w *waiter) compareOnce(ctx context.Context, sessions []*session.Session) (again bool, err error) {
	for _, c := range w.compareNew(ctx, sessions) {
		if c.err != nil && !c.with.Ended() {
			err = errors.Join(err, fmt.Errorf("cannot compare records with %s: %w", w.roster.View().Name(c.with.Peer), c.err))
		}
		again = again || c.Mended > 0 || c.Verdict == compare.Unknown
	}
	return again && err == nil, err
}

type compared struct {
	compare.Result
	with *session.Session
	err  error
}

// compareNew compares with all sessions at once, but for those that have been compared with.
func (w *waiter) compareNew(ctx context.Context, sessions []*session.Session) []compared {
	sessions = slices.DeleteFunc(slices.Clone(sessions), func(s *session.Session) bool { return w.comparer == nil || w.comparer.Compared(s) })
	results := make([]compared, len(sessions))
	var comparing sync.WaitGroup
	for i, s := range sessions {
		comparing.Go(func() {
			result, err := w.comparer.Compare(ctx, s, compare.Options{Mend: true})
			results[i] = compared{result, s, err}
		})
	}
	comparing.Wait()
	return results
}
