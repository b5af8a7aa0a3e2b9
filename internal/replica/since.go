package replica

import (
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
	"github.com/movefs/movefs/store"
)

// Point is how far some replica has come in the folder's changes.
type Point struct {
	Vector folder.Vector
	// Own, unless zero, is a stamp of this device. Vector covers every version
	// that has the same origin and an earlier time.
	Own folder.Stamp
}

// Point returns how far this replica has come.
func (r *Replica) Point() Point {
	return locked(r, func() Point { return Point{r.folder.Vector(), r.folder.Now()} })
}

// Merging reports whether a catch-up is partly merged, or records are unmended.
// A fact may then be visible without the changes that came before it.
func (r *Replica) Merging() bool {
	return locked(r, func() bool { return r.staging.unfinished || r.mending.unmended })
}

// ContentsSince is Contents for the shared versions that a replica at the given point
// may not know of. It reads only the records that have changed since, and may
// visit a version more than once.
func (r *Replica) ContentsSince(since Point, visit func(file folder.NodeID, content chunk.Ref) error) error {
	if len(since.Vector) == 0 {
		return r.Contents(func(file folder.NodeID, content chunk.Ref) error {
			if folder.IsLocal(file) {
				return nil
			}
			return visit(file, content)
		})
	}
	var ahead folder.Vector
	state, err := get(r, func() (*store.Snapshot, error) {
		ahead = r.folder.Vector().Since(since.Vector)
		return r.store.Snapshot(), nil
	})
	if err != nil {
		return err
	}
	defer state.Close()
	return engine.VersionsChanged(state, since.Vector, func(file folder.NodeID, version folder.Stamp, content chunk.Ref) error {
		if ahead[version.Origin] == 0 || version.Origin == since.Own.Origin && version.Time < since.Own.Time {
			return nil // the record changed for another reason, such as a chmod
		}
		return visit(file, content)
	})
}
