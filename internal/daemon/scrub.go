package daemon

import (
	"context"
	"slices"
	"sync"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
)

// startScrub looks for rot in the background, and has what it finds fetched again.
func (d *daemon) startScrub() {
	ctx, cancel := context.WithCancel(context.Background())
	var scrubbing sync.WaitGroup
	scrubbing.Go(func() {
		d.store.Scrub(ctx, func(damaged []chunk.ID) {
			if err := d.fetchAgain(ctx, damaged); err != nil && ctx.Err() == nil {
				d.logger.Warn("damaged content is not fetched again yet; movefs fsck names the files", "error", err)
			}
		})
	})
	d.onClose(func() error { cancel(); scrubbing.Wait(); return nil })
}

func (d *daemon) fetchAgain(ctx context.Context, damaged []chunk.ID) error {
	d.library.Recheck()
	if d.settings.OnDemand { // it keeps no list of wants, and a read fetches what this does not
		return d.node.Fetch(ctx, damaged, false)
	}
	return d.wantAgain(ctx, damaged)
}

// wantAgain lists each version that needs a damaged chunk as still to be fetched.
func (h *holdings) wantAgain(ctx context.Context, damaged []chunk.ID) error {
	return h.replica.Contents(func(file folder.NodeID, version chunk.Ref) error {
		affected, survey := false, h.library.Survey()
		survey.Missing = func(missing chunk.Ref) error {
			affected = affected || slices.Contains(damaged, missing.ID)
			return nil
		}
		if _, _ = survey.Lacks(version); !affected { // fsck reports a list that makes no sense
			return ctx.Err()
		}
		return h.replica.WantAgain(file, version)
	})
}
