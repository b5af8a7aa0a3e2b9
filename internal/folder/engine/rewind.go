package engine

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/rewind"
	"github.com/movefs/movefs/internal/folder/timeline"
)

// Plan is the steps of a rewind.
type Plan = rewind.Plan

func (f *Folder) side() rewind.Side { return rewind.Side{Tx: f.tx, Index: f.index, Views: f.views} }

// PlanRewind compares what is at a path in state with what was there at a moment within
// its reach. State must not change meanwhile. The error may be a folder.NotThen.
func PlanRewind(state folder.Reader, config folder.Config, moment folder.Time, path string) (*Plan, error) {
	past := timeline.Past{State: state, At: moment}
	changed, err := past.Changed()
	if err != nil {
		return nil, err
	}
	then, err := Open(ReadOnly{past}, config)
	if err != nil {
		return nil, err
	}
	now, err := Open(ReadOnly{state}, config)
	if err != nil {
		return nil, err
	}
	return rewind.NewPlan(then.side(), now.side(), changed, folder.CleanPath(path))
}

// Rewind carries out as many steps of a plan as lacks has items, from the given one on.
// Each item says why the Content of that step's Difference is not here, or is nil.
func (t Timeline) Rewind(plan *Plan, from int, lacks []error, by folder.Caller) error {
	f := t.f
	return f.change(func() error {
		run := rewind.Run{Side: f.side(), Editor: f.editor, Restorer: f.restorer, Plan: plan, By: by}
		for i, lack := range lacks {
			run.Step(from+i, lack)
		}
		return nil
	})
}
