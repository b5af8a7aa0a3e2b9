package engine

import (
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// GiveUp drops versions before their time. See [merge.Reclaimer.GiveUp].
func (f *Folder) GiveUp(versions []folder.Lifespan) error {
	return f.change(func() error {
		for _, v := range versions {
			f.reclaimer.GiveUp(v)
		}
		return nil
	})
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
	leftover, err := isLeftover(state, x)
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
		case !v.Content.Stored(), leftover && v.Stamp == x.GivenUp:
			continue
		case leftover:
			span.Standing, span.Lasted = folder.Leftover, 0
		case v.Dropped():
			span.Standing = folder.LastOfDeleted
		}
		if err := visit(span); err != nil {
			return err
		}
	}
	return nil
}

func isLeftover(state folder.Reader, x *record.File) (bool, error) {
	if len(x.Heads) != 1 || x.UnseenVersion() { // which spares most files the read
		return false, nil
	}
	first := record.NewEntry(x.ID)
	value, err := state.Get(first.Key())
	if value == nil {
		return false, err
	}
	if err := first.Load(crdt.New(crdt.Config{PreviousParents: record.PreviousParents}), value); err != nil {
		return false, record.Damaged(first.Key(), err)
	}
	return x.IsLeftover(first), nil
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
