package engine

import (
	"cmp"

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
	const cacheRecords = 150_000 // the planner comes back to each record
	state, config.CacheRecords = &lastReads{Reader: state}, cmp.Or(config.CacheRecords, cacheRecords)
	past := timeline.NewPast(state, moment)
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

// lastReads remembers values, since the past and the present share most of theirs.
type lastReads struct {
	folder.Reader
	values map[string][]byte
}

func (r *lastReads) Get(key string) ([]byte, error) {
	const maxValues = 100_000
	if value, known := r.values[key]; known {
		return value, nil
	}
	if len(r.values)%maxValues == 0 {
		r.values = map[string][]byte{}
	}
	value, err := r.Reader.Get(key)
	if err == nil {
		r.values[key] = value
	}
	return value, err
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
