package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
	"github.com/movefs/movefs/internal/humantext"
)

// rewindBatch is how many steps hold the replica at a time, for some tens of milliseconds.
const rewindBatch = 256

var errContentGone = errors.New("its earlier content is not on this device or one in reach")

func reachOf(r folder.Reach) control.Reach {
	return control.Reach{From: r.Earliest(), To: r.To.Std(), Expires: r.Expires}
}

func (s *service) Reach(context.Context) (control.Reach, error) {
	return reachOf(s.replica.Timeline().Reach()), nil
}

// aboutPast says what to do about an error that came of looking at a selection.
func aboutPast(at control.Selection, err error) error {
	when := at.At.Local().Format(time.RFC3339)
	if out, is := errors.AsType[folder.OutOfReach](err); is && out.Moment > out.Reach.To {
		return fmt.Errorf("%s is in the future\n%s", when, reachOf(out.Reach))
	} else if is {
		return fmt.Errorf("%s is too long ago\n%s", when, reachOf(out.Reach))
	}
	if absent, is := errors.AsType[folder.NotThen](err); is && absent.Was != "" {
		return fmt.Errorf("nothing was at %s at %s; what is there now was %s\nName that path, or a directory that holds both",
			quotePath(at.Path), when, quotePath(absent.Was))
	} else if is {
		return fmt.Errorf("nothing was at %s at %s\nSee what has changed since with: movefs diff --at %[2]s", quotePath(at.Path), when)
	}
	return about(at.Path, err)
}

// plan counts what programs have written and not yet closed as part of the present.
func (s *service) plan(ctx context.Context, at control.Selection) (*engine.Plan, error) {
	if err := s.flushMount(ctx); err != nil {
		return nil, err
	}
	return s.replica.Timeline().Plan(folder.NearestTime(at.At), at.Path)
}

func (s *service) Diff(ctx context.Context, at control.Selection) (diff control.Diff, err error) {
	then := at.Path
	plan, err := s.plan(ctx, at)
	absent, wasAbsent := errors.AsType[folder.NotThen](err)
	if wasAbsent && absent.Was != "" {
		then = absent.Was
		plan, err = s.plan(ctx, control.Selection{Path: then, At: at.At})
	} else if now, nowErr := s.replica.Resolve(at.Path); wasAbsent && nowErr == nil {
		plan, err = &engine.Plan{Differences: []folder.Difference{{Is: at.Path, Kind: now.Kind}}}, nil
	}
	if err != nil {
		return diff, aboutPast(at, err)
	}
	diff.Changes = changesOf(plan)
	diff.Then, diff.Now, err = s.sidesSince(at, then)
	return diff, aboutPast(at, err)
}

func (s *service) PreviewRewind(ctx context.Context, at control.Selection) (control.List[control.Change], error) {
	plan, err := s.plan(ctx, at)
	if err != nil {
		return nil, aboutPast(at, err)
	}
	return changesOf(plan), nil
}

func changesOf(plan *engine.Plan) control.List[control.Change] {
	changes := convert(plan.Differences, changeOf)
	slices.SortStableFunc(changes, func(a, b control.Change) int { return cmp.Compare(cmp.Or(a.Is, a.Was), cmp.Or(b.Is, b.Was)) })
	return changes
}

func changeOf(d folder.Difference) control.Change {
	c := control.Change{Was: d.Was, Is: d.Is, IsDir: d.Kind == folder.Directory, Moved: d.Moved}
	if d.Was == "" && d.Is == "" {
		c.Was, c.Is = ".", "."
	}
	if c.Was != "" && c.Is != "" {
		c.Rewritten, c.Altered = d.Rewritten, d.Altered
	}
	return c
}

// sidesSince returns what was at the path then and what is at the selected one now, unless
// either is a directory.
func (s *service) sidesSince(at control.Selection, path string) (then, now *control.Side, err error) {
	past, err := s.replica.Timeline().At(folder.NearestTime(at.At))
	if err != nil {
		return nil, nil, err
	}
	was, wasErr := s.side(past, path)
	is, err := s.side(s.replica, at.Path)
	if err = cmp.Or(wasErr, err); err != nil || was.Form == control.Directory || is.Form == control.Directory {
		return nil, nil, err
	}
	return &was, &is, nil
}

func (s *service) Rewind(ctx context.Context, at control.Selection, progress func(control.Progress)) (result control.Rewound, err error) {
	s.rewinding.Lock()
	defer s.rewinding.Unlock()
	plan, err := s.plan(ctx, at)
	if err != nil {
		return result, aboutPast(at, err)
	}
	result.Before = s.replica.Timeline().Reach().To.Std()
	unplanned := len(plan.Skipped)
	for done, total := 0, len(plan.Differences); done < total; done += rewindBatch {
		progress(control.Progress{Done: int64(done), Total: int64(total)})
		if err := s.rewindSome(ctx, plan, done, min(done+rewindBatch, total)); err != nil {
			return result, fmt.Errorf("the rewind stopped after %d of %s: %w\nFinish it by running the command again, with --at %s",
				done, humantext.Count(total, "change"), err, at.At.Local().Format(time.RFC3339Nano))
		}
	}
	result.Changes = len(plan.Differences) - (len(plan.Skipped) - unplanned)
	for _, skipped := range plan.Skipped {
		result.Skipped = append(result.Skipped, fmt.Sprintf("%s: %s", quotePath(skipped.Path), humantext.Text(skipped.Cause.Error())))
	}
	return result, errors.Join(s.replica.Sync(), s.flushMount(ctx))
}

func (s *service) rewindSome(ctx context.Context, plan *engine.Plan, from, to int) error {
	contents := make([]chunk.Ref, to-from)
	for i := range contents {
		contents[i] = plan.Differences[from+i].Content
	}
	return s.syncer.WithContent(ctx, contents, func(lacks []error) error {
		for i, lack := range lacks {
			if lack != nil {
				lacks[i] = errContentGone
			}
		}
		return s.replica.Timeline().Rewind(plan, from, lacks, s.held())
	})
}
