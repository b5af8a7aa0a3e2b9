package replica

import (
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
	"github.com/movefs/movefs/store"
)

// Wants returns up to limit versions whose content may be incomplete here.
func (r *Replica) Wants(after folder.Cursor, limit int) ([]folder.Want, error) {
	return get(r, func() ([]folder.Want, error) { return r.folder.Wants(after, limit) })
}

// Arrived says that the content of these wants is complete.
func (r *Replica) Arrived(wants []folder.Want) error {
	return r.do(func() error { return r.folder.Arrived(wants) })
}

// Wanted is signalled when a want is added. It is for one reader.
func (r *Replica) Wanted() <-chan struct{} { return r.wanted }

// WantAgain lists content that turned out to be damaged.
func (r *Replica) WantAgain(file folder.NodeID, content chunk.Ref) error {
	return r.do(func() error { return r.folder.WantAgain(file, content) })
}

// Backlog sums up the wants.
func (r *Replica) Backlog() (files int, bytes int64) {
	backlog := locked(r, r.folder.Backlog)
	return backlog.Files, backlog.Bytes
}

// Contents visits the content of every version, as of one moment.
func (r *Replica) Contents(visit func(file folder.NodeID, content chunk.Ref) error) error {
	state, err := r.snapshot()
	if err != nil {
		return err
	}
	defer state.Close()
	return engine.Versions(state, func(file folder.NodeID, _ folder.Stamp, content chunk.Ref) error { return visit(file, content) })
}

// snapshot returns the state between two changes.
func (r *Replica) snapshot() (*store.Snapshot, error) {
	return get(r, func() (*store.Snapshot, error) { return r.store.Snapshot(), nil })
}

// followFetchMode lists the wants anew if OnDemand has changed since the last run.
func (r *Replica) followFetchMode() error {
	mode := fetchAll
	if r.options.OnDemand {
		mode = fetchOnDemand
	}
	if was, err := r.records.Get(fetchModeKey); err != nil || string(was) == mode {
		return err
	}
	if err := r.put(fetchModeKey, nil); err != nil {
		return err
	}
	if err := r.folder.RefreshWants(); err != nil {
		return err
	}
	return r.put(fetchModeKey, []byte(mode))
}
