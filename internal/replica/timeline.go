package replica

import (
	"context"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
)

// Timeline is the replica's log of what it has shown, by which it can go back.
type Timeline struct{ r *Replica }

// Timeline returns that log.
func (r *Replica) Timeline() Timeline { return Timeline{r} }

// Reach returns the moments that the log can show.
func (t Timeline) Reach() folder.Reach {
	reach := locked(t.r, t.r.folder.Timeline().Reach)
	if expiry := t.expiry(); expiry > reach.From {
		reach.From, reach.Expires = min(expiry, reach.To), true
	}
	return reach
}

// expiry is the moment before which things are no longer kept.
func (t Timeline) expiry() folder.Time { return now() - folder.Time(t.r.options.Keep) }

// Versions visits, as of one moment, the versions whose content is kept for going back
// and that their files no longer hold. Some are in a file's history as well. An
// on-demand replica keeps none, as no member would vouch for them.
func (t Timeline) Versions(visit func(folder.Shown) error) error {
	if t.r.options.OnDemand {
		return nil
	}
	state, err := t.r.snapshot()
	if err != nil {
		return err
	}
	defer state.Close()
	return engine.ShownVersions(state, visit)
}

// Release has the log keep the content of these versions no longer.
func (t Timeline) Release(versions []folder.Shown) error {
	return t.r.do(func() error { return t.r.folder.Timeline().Release(versions) })
}

// ForgetBefore has the log reach back no further than a moment, and returns how many
// of its records that has dropped.
func (t Timeline) ForgetBefore(ctx context.Context, moment folder.Time) (total int, err error) {
	for more := true; more && err == nil && ctx.Err() == nil; {
		err = t.r.do(func() (err error) {
			var dropped int
			dropped, more, err = t.r.folder.Timeline().ForgetBefore(moment)
			total += dropped
			return err
		})
	}
	return total, err
}

// expire drops what is older than the replica keeps.
func (t Timeline) expire(ctx context.Context) error {
	if err := t.r.do(t.r.folder.Timeline().FollowClock); err != nil {
		return err
	}
	_, err := t.ForgetBefore(ctx, t.expiry())
	return err
}

// At returns the folder as it was at a moment, or a folder.OutOfReach.
func (t Timeline) At(moment folder.Time) (folder.Past, error) {
	if err := t.Reach().Check(moment); err != nil {
		return nil, err
	}
	then, err := get(t.r, func() (*engine.Past, error) { return t.r.folder.Timeline().At(moment) })
	return &past{t.r, then}, err
}

// Plan compares what is at a path with what was there at a moment, while the replica goes
// on working. The error may be a folder.OutOfReach or a folder.NotThen.
func (t Timeline) Plan(moment folder.Time, path string) (*engine.Plan, error) {
	if err := t.r.do(t.r.staging.finish); err != nil {
		return nil, err
	}
	state, err := t.r.snapshot()
	if err != nil {
		return nil, err
	}
	defer state.Close()
	if err := t.Reach().Check(moment); err != nil {
		return nil, err
	}
	return engine.PlanRewind(state, t.r.folderConfig(), moment, path)
}

// Rewind carries out some steps of a plan.
func (t Timeline) Rewind(plan *engine.Plan, from int, lacks []error, held folder.Held) error {
	if err := t.r.store.Room(); err != nil {
		return err
	}
	return t.r.do(func() error { return t.r.folder.Timeline().Rewind(plan, from, lacks, folder.Caller{Held: held}) })
}
