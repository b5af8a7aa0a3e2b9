package replica

import "github.com/movefs/movefs/internal/folder"

// Commands is what a person asks of conflicts, history and the trash.
type Commands struct{ r *Replica }

// Commands returns those calls.
func (r *Replica) Commands() Commands { return Commands{r} }

// Conflicts lists _conflicts.
func (c Commands) Conflicts() ([]folder.Conflict, error) { return get(c.r, c.r.folder.Conflicts) }

// FindConflict returns the conflict with the given Entry, or the only one with the given Path.
func (c Commands) FindConflict(path string) (folder.Conflict, error) {
	return get(c.r, func() (folder.Conflict, error) { return c.r.folder.FindConflict(path) })
}

// ResolveConflict resolves the conflict that FindConflict returns.
func (c Commands) ResolveConflict(path string, keep folder.Keep, held folder.Held) error {
	return c.r.do(func() error { return c.r.folder.ResolveConflict(path, keep, held) })
}

// History returns the versions of a file, newest first.
func (c Commands) History(path string) ([]folder.Revision, error) {
	return get(c.r, func() ([]folder.Revision, error) { return c.r.folder.History(path) })
}

// RestoreVersion makes an old version the newest. Fetch its content first.
func (c Commands) RestoreVersion(path string, version folder.Stamp) error {
	return c.r.do(func() error { return c.r.folder.RestoreVersion(path, version) })
}

// Restore brings back a deleted file, or all that one rm -r removed.
func (c Commands) Restore(path string) (folder.Restored, error) {
	return grow(c.r, func() (folder.Restored, error) { return c.r.folder.Restore(path) })
}

// Trash returns up to limit deleted entries, by path.
func (c Commands) Trash(after folder.Cursor, limit int) ([]folder.Trashed, error) {
	return get(c.r, func() ([]folder.Trashed, error) { return c.r.folder.Trash(after, limit) })
}

// Author returns the name of the device that made a change.
func (c Commands) Author(change folder.Stamp) string {
	name, _ := get(c.r, func() (string, error) { return c.r.folder.Author(change) }) // it only labels messages
	return name
}
