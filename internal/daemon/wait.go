package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/movefs/movefs/internal/contentsync"
	"github.com/movefs/movefs/internal/folder"
)

const (
	// After a wait, members get this long to say what they hold, so that status
	// agrees with it even if they then go offline.
	reportPatience = 5 * time.Second
	// During an exchange they get less, as they may be busy fetching.
	exchangeReportPatience = 500 * time.Millisecond
	// safePause is the time between two looks for a replica that has everything.
	safePause = time.Second
)

func (s *service) Wait(ctx context.Context) error {
	err := s.node.Wait(ctx)
	if err == nil {
		s.syncer.Refresh(ctx, reportPatience)
	}
	return err
}

func (s *service) WaitSafe(ctx context.Context) error {
	var everything folder.Vector // as of the first wait, so that a busy folder gets there too
	for {
		joined := s.node.Joined()
		if err := s.Wait(ctx); err != nil {
			return err
		}
		if everything == nil {
			everything = s.replica.Vector()
		}
		safe, err := s.syncer.Safe(ctx, everything)
		if errors.Is(err, contentsync.ErrNoReplica) {
			return fmt.Errorf("%w\nAdd a device that does not use --on-demand with movefs invite, or save the files with movefs export", err)
		}
		if safe || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-joined:
		case <-time.After(safePause):
		}
	}
}
