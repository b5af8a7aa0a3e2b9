package contentsync

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
)

// largeFileBytes divides the lanes, so that no small file waits for a large one.
const largeFileBytes = 4 << 20

// largeFileSpacing lets the changes of a busy database gather. Fetching each commit would
// cost both devices about as much as making it.
const largeFileSpacing = 250 * time.Millisecond

// wantList is the content to fetch: the replica's wants, or what pins lack.
type wantList interface {
	Wants(after folder.Cursor, limit int) ([]folder.Want, error)
	Arrived([]folder.Want) error
	Wanted() <-chan struct{}
	Backlog() (files int, bytes int64)
}

// fetcher works off a wantList in two lanes.
type fetcher struct {
	wanted wantList
	lanes  [2]*lane
}

func newFetcher(h *holdings, wanted wantList) *fetcher {
	return &fetcher{wanted, [...]*lane{
		newLane(h, wanted, 0, func(ref chunk.Ref) bool { return ref.Size < largeFileBytes }),
		newLane(h, wanted, largeFileSpacing, func(ref chunk.Ref) bool { return ref.Size >= largeFileBytes }),
	}}
}

func (f *fetcher) run(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	for _, l := range f.lanes {
		running.Go(func() { l.run(ctx) })
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-f.wanted.Wanted():
			for _, l := range f.lanes {
				l.wake.raise()
			}
		}
	}
}

func (f *fetcher) wait(ctx context.Context) error {
	if files, _ := f.wanted.Backlog(); files == 0 {
		return nil
	}
	var answers []<-chan outcome
	for _, l := range f.lanes {
		answers = append(answers, l.tryAfresh())
	}
	unavailable := 0
	for i, answer := range answers {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-f.lanes[i].stopped:
			return context.Canceled
		case o := <-answer:
			if o.err != nil {
				return o.err
			}
			unavailable += o.unavailable
		}
	}
	if left, _ := f.wanted.Backlog(); min(left, unavailable) > 0 {
		return fmt.Errorf("%s: %w", humantext.Count(min(left, unavailable), "file"), ErrUnavailable)
	}
	return nil
}

func (f *fetcher) progress() (p Progress) {
	p.Files, p.Bytes = f.wanted.Backlog()
	for _, l := range f.lanes {
		unavailable, here := l.progress()
		p.Unavailable = min(p.Unavailable+unavailable, p.Files)
		p.Bytes = max(p.Bytes-here, 0)
	}
	return p
}
