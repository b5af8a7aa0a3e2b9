package engine

import (
	"maps"
	"slices"
	"time"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/timeline"
)

// GiveUp drops versions before their time. See [merge.Reclaimer.GiveUp].
// The log of before-images lets go of their content too.
func (f *Folder) GiveUp(versions []folder.Lifespan) error {
	var shown []folder.Shown
	for _, v := range versions {
		if v.Shown != nil {
			shown = append(shown, *v.Shown)
		}
	}
	// The records go first, so that no crash leaves a version in the history that the past lacks.
	err := f.change(func() error {
		f.log.Limit(timeline.Nothing)
		for _, v := range versions {
			f.reclaimer.GiveUp(v)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return f.log.Release(shown)
}

// LogMidpoint is timeline.Midpoint.
func LogMidpoint(state folder.Reader, floor int64) (folder.Time, error) {
	return timeline.Midpoint(state, floor)
}

// LifespansWithLog is Lifespans with the versions that the log of before-images keeps, each
// once. One that this device showed for longer than its record tells has lasted that long.
func LifespansWithLog(state folder.Reader, visit func(folder.Lifespan) error) error {
	logged := map[string]*folder.Shown{}
	err := timeline.Versions(state, func(s folder.Shown) error {
		logged[record.PastKey(s.File, s.Version)] = &s
		return nil
	})
	if err != nil {
		return err
	}
	err = Lifespans(state, func(v folder.Lifespan) error {
		if v.Standing == folder.Replaced {
			key := record.PastKey(v.File, v.Version)
			if v.Shown = logged[key]; v.Shown != nil {
				v.Lasted = max(v.Lasted, v.Shown.Lasted())
				delete(logged, key)
			}
		}
		return visit(v)
	})
	for _, key := range slices.Sorted(maps.Keys(logged)) {
		if s := logged[key]; err == nil {
			err = visit(folder.Lifespan{File: s.File, Version: s.Version, Content: s.Content, Standing: folder.OnceShown, Lasted: s.Lasted(), Shown: s})
		}
	}
	return err
}

// Lifespans visits what Versions does, and the replaced versions that have no stored
// content too. state must not change meanwhile.
func Lifespans(state folder.Reader, visit func(folder.Lifespan) error) error {
	err := scan(state, record.FileTable, "", func(key string, value []byte) error {
		x, err := loadFile(key, value)
		if err != nil {
			return err
		}
		return visitHeads(state, x, visit)
	})
	if err != nil {
		return err
	}
	var history []record.Past // of one file, oldest first
	err = scan(state, record.PastTable, "", func(key string, value []byte) error {
		p := record.Past{File: record.KeyID(key)}
		if err := p.Load(value); err != nil {
			return record.Damaged(key, err)
		}
		if len(history) > 0 && history[0].File != p.File {
			if err := visitHistory(state, history, visit); err != nil {
				return err
			}
			history = history[:0]
		}
		history = append(history, p)
		return nil
	})
	if err != nil || len(history) == 0 {
		return err
	}
	return visitHistory(state, history, visit)
}

func visitHeads(state folder.Reader, x *record.File, visit func(folder.Lifespan) error) error {
	leftover, err := leftoverEntry(state, x)
	if err != nil {
		return err
	}
	versions := x.Heads
	if x.StandIn != nil {
		versions = append(versions, *x.StandIn)
	}
	for _, v := range versions {
		span := folder.Lifespan{File: x.ID, Version: v.Stamp, Content: v.Content, Lasted: folder.Indefinite}
		switch {
		case !v.Content.Stored(), leftover != nil && v.Stamp == x.GivenUp:
			continue
		case leftover != nil:
			span.Standing, span.Lasted = folder.Leftover, max(time.Duration(leftover.LastMove().At-v.At), 0)
		case v.Dropped():
			span.Standing = folder.LastOfDeleted
		}
		if err := visit(span); err != nil {
			return err
		}
	}
	return nil
}

// leftoverEntry returns the deleted entry of x if x is a leftover, or else nil.
func leftoverEntry(state folder.Reader, x *record.File) (*record.Entry, error) {
	if len(x.Heads) != 1 || x.UnseenVersion() { // which spares most files the read
		return nil, nil
	}
	first := record.NewEntry(x.ID)
	value, err := state.Get(first.Key())
	if value == nil {
		return nil, err
	}
	if err := first.Load(crdt.New(crdt.Config{PreviousParents: record.PreviousParents}), value); err != nil {
		return nil, record.Damaged(first.Key(), err)
	}
	if !x.IsLeftover(first) {
		return nil, nil
	}
	return first, nil
}

func visitHistory(state folder.Reader, history []record.Past, visit func(folder.Lifespan) error) error {
	key := record.IDKey(record.FileTable, history[0].File)
	value, err := state.Get(key)
	x := &record.File{}
	if value != nil {
		x, err = loadFile(key, value)
	}
	if err != nil {
		return err
	}
	next := map[crdt.Origin]*record.Version{}
	for i := range x.Heads {
		next[x.Heads[i].Stamp.Origin] = &x.Heads[i]
	}
	spans := make([]folder.Lifespan, len(history))
	for i := range slices.Backward(history) {
		v := &history[i].Version
		spans[i] = folder.Lifespan{
			File: history[i].File, Version: v.Stamp, Content: v.Content,
			Standing: folder.Replaced, Lasted: history[i].Lifespan(next[v.Stamp.Origin]),
		}
		next[v.Stamp.Origin] = v
	}
	earlier := map[crdt.Origin]folder.Stamp{}
	for _, span := range spans {
		span.Earlier, earlier[span.Version.Origin] = earlier[span.Version.Origin], span.Version
		if err := visit(span); err != nil {
			return err
		}
	}
	return nil
}
