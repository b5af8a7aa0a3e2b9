package ui

import (
	"context"
	"fmt"
	"net/url"
	"slices"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
)

// api answers the page's requests. Its types shadow each path with a
// humantext.Path, which keeps bytes that are not UTF-8.
type api struct{ service Service }

type status struct {
	Status   control.Status `json:"status"`
	Activity listing[event] `json:"activity"` // newest first
}

type event struct {
	folder.Event
	Path humantext.Path `json:"path"`
	To   humantext.Path `json:"to,omitempty"`
}

func (a api) status(ctx context.Context, form url.Values) (status, error) {
	limit, err := limitOf(form)
	if err != nil {
		return status{}, err
	}
	current, err := a.service.Status(ctx)
	if err != nil {
		return status{}, err
	}
	events, err := a.service.Activity(ctx, limit+1)
	slices.Reverse(events)
	return status{current, list(events, limit, func(e folder.Event) event {
		return event{e, humantext.Path(e.Path), humantext.Path(e.To)}
	})}, err
}

type conflict struct {
	control.Conflict
	Path   humantext.Path `json:"path"`
	Entry  humantext.Path `json:"entry"`
	Wanted humantext.Path `json:"wanted,omitempty"`
	Target humantext.Path `json:"target,omitempty"`
}

func (a api) conflicts(ctx context.Context, form url.Values) (listing[conflict], error) {
	limit, err := limitOf(form)
	if err != nil {
		return listing[conflict]{}, err
	}
	conflicts, err := a.service.Conflicts(ctx)
	return list(conflicts, limit, func(c control.Conflict) conflict {
		return conflict{c, humantext.Path(c.Path), humantext.Path(c.Entry), humantext.Path(c.Wanted), humantext.Path(c.Target)}
	}), err
}

func (a api) diff(ctx context.Context, form url.Values) (comparison, error) {
	path, err := pathOf(form)
	if err != nil {
		return comparison{}, err
	}
	sides, err := a.service.Sides(ctx, path)
	return compare(sides.Current, sides.Other), err
}

func (a api) resolve(ctx context.Context, form url.Values) (struct{}, error) {
	path, err := pathOf(form)
	if err != nil {
		return struct{}{}, err
	}
	keep := control.Keep(form.Get("keep"))
	if !keep.Valid() {
		return struct{}{}, fmt.Errorf("%w: keep must be current, other or both", errBadRequest)
	}
	return struct{}{}, a.service.ResolveConflict(ctx, path, keep)
}

func (a api) history(ctx context.Context, form url.Values) (listing[control.Revision], error) {
	path, err := pathOf(form)
	if err != nil {
		return listing[control.Revision]{}, err
	}
	limit, err := limitOf(form)
	if err != nil {
		return listing[control.Revision]{}, err
	}
	revisions, err := a.service.History(ctx, path)
	return list(revisions, limit, func(r control.Revision) control.Revision { return r }), err
}

func (a api) restore(ctx context.Context, form url.Values) (control.Restored, error) {
	path, err := pathOf(form)
	if err != nil {
		return control.Restored{}, err
	}
	return a.service.Restore(ctx, path, form.Get("version"))
}

func (a api) invite(ctx context.Context, _ url.Values) (control.Invite, error) {
	return a.service.Invite(ctx, control.DefaultInviteLifetime)
}
