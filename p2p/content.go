package p2p

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/p2p/internal/background"
	"github.com/movefs/movefs/p2p/internal/session"
	"github.com/movefs/movefs/p2p/internal/transfer"
)

// maxLosses is how many lost connections one fetch outlasts.
const maxLosses = 3

// Fetch returns nil once all the chunks are stored here. If no reachable member
// has some, it stores the rest and promptly returns an error. An urgent
// fetch, one that a reader waits for, does not queue behind the others.
func (n *Node) Fetch(ctx context.Context, ids []chunk.ID, urgent bool) error {
	ctx, cancel := background.Both(ctx, n.tasks.Context())
	defer cancel()
	err := errClosed
	n.tasks.Do(func() { err = n.fetch(ctx, ids, urgent) })
	return err
}

// fetch gives members a moment to arrive after a start, a resume or the loss of
// a connection, which may only be making way for a better one.
func (n *Node) fetch(ctx context.Context, ids []chunk.ID, urgent bool) error {
	for losses := 0; ; {
		asked := n.table.All()
		err := n.exchange.Fetch(ctx, ids, urgent)
		if !errors.Is(err, transfer.ErrUnavailable) {
			return err
		}
		if slices.ContainsFunc(asked, (*session.Session).Ended) {
			if losses++; losses > maxLosses {
				return err
			}
			n.finder.Expect()
		}
		if !n.finder.AwaitArrival(ctx, asked) {
			return cmp.Or(ctx.Err(), err)
		}
	}
}

// Holders returns, for each file, the connected full replicas that hold it.
func (n *Node) Holders(ctx context.Context, refs []chunk.Ref) [][]folder.DeviceID {
	holders := make([][]folder.DeviceID, len(refs))
	var mu sync.Mutex
	var asking sync.WaitGroup
	for _, s := range n.table.All() {
		if profile := n.roster.View().Profile(s.Peer); profile.OnDemand || profile.Joining || profile.Name == "" {
			continue
		}
		asking.Go(func() {
			held := n.exchange.Holds(ctx, s, refs)
			mu.Lock()
			defer mu.Unlock()
			for i := range refs {
				if held[i] && !slices.Contains(holders[i], deviceID(s.Peer)) {
					holders[i] = append(holders[i], deviceID(s.Peer))
				}
			}
		})
	}
	asking.Wait()
	return holders
}

// holds answers a member's Holders. An on-demand device vouches for nothing, as
// it may evict anything, and the asker may not have heard yet that it is one.
func (n *Node) holds(refs []chunk.Ref) []bool {
	select {
	case <-n.served:
		if !n.config.OnDemand {
			return n.local.Holds(refs)
		}
	default:
	}
	return make([]bool, len(refs))
}

// Joined returns a channel that is closed when a member next connects or
// announces new content: the time to fetch again what was unavailable.
func (n *Node) Joined() <-chan struct{} { return n.table.Offered.Next() }
