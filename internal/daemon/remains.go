package daemon

import (
	"math"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/replica"
	"github.com/movefs/movefs/internal/treecopy"
)

// remains is the tree of a read-only store that has lost records. Either a name
// is lost from the index or its entry is lost, seldom both. So it lists what the
// stored index has, together with what an index rebuilt in memory has.
type remains struct {
	treecopy.Replica
	stored map[folder.NodeID][]folder.DirEntry
}

func remainsOf(r *replica.Replica) (remains, error) {
	tree := remains{r, map[folder.NodeID][]folder.DirEntry{}}
	tree.remember(crdt.Root)
	return tree, r.Reindex()
}

func (r remains) remember(dir folder.NodeID) {
	if _, seen := r.stored[dir]; seen {
		return
	}
	r.stored[dir], _ = r.Replica.List(dir, "", math.MaxInt) // the rebuilt index gets its turn
	for _, entry := range r.stored[dir] {
		if entry.Attr.Kind == folder.Directory {
			r.remember(entry.Attr.ID)
		}
	}
}

// List returns a whole directory as its first page.
func (r remains) List(dir folder.NodeID, after folder.Cursor, _ int) ([]folder.DirEntry, error) {
	if after != "" {
		return nil, nil
	}
	entries, err := r.Replica.List(dir, "", math.MaxInt)
	names := map[string]bool{}
	for _, entry := range entries {
		names[entry.Name] = true
	}
	only := slices.DeleteFunc(r.stored[dir], func(e folder.DirEntry) bool { return names[e.Name] })
	r.stored[dir] = only
	if len(only) > 0 {
		err = nil
	}
	return append(entries, only...), err
}

// Unlisted does not let damage there keep the rest of the top from being listed.
func (r remains) Unlisted() ([]folder.DirEntry, error) {
	entries, _ := r.Replica.Unlisted() // the export reports the damage
	return entries, nil
}
