package replica

import "github.com/movefs/movefs/internal/folder"

// Conflicts lists _conflicts.
func (r *Replica) Conflicts() ([]folder.Conflict, error) { return get(r, r.folder.Conflicts) }

// FindConflict returns the conflict with the given Entry, or the only one with the given Path.
func (r *Replica) FindConflict(path string) (folder.Conflict, error) {
	return get(r, func() (folder.Conflict, error) { return r.folder.FindConflict(path) })
}

// ResolveConflict resolves the conflict that FindConflict returns.
func (r *Replica) ResolveConflict(path string, keep folder.Keep, held folder.Held) error {
	return r.do(func() error { return r.folder.ResolveConflict(path, keep, held) })
}

// History returns the versions of a file, newest first.
func (r *Replica) History(path string) ([]folder.Revision, error) {
	return get(r, func() ([]folder.Revision, error) { return r.folder.History(path) })
}

// RestoreVersion makes an old version the newest. Fetch its content first.
func (r *Replica) RestoreVersion(path string, version folder.Stamp) error {
	return r.do(func() error { return r.folder.RestoreVersion(path, version) })
}

// Restore brings back a deleted file, or all that one rm -r removed.
func (r *Replica) Restore(path string) (folder.Restored, error) {
	return grow(r, func() (folder.Restored, error) { return r.folder.Restore(path) })
}

// Trash returns up to limit deleted entries, by path.
func (r *Replica) Trash(after folder.Cursor, limit int) ([]folder.Trashed, error) {
	return get(r, func() ([]folder.Trashed, error) { return r.folder.Trash(after, limit) })
}

// Author returns the name of the device that made a change.
func (r *Replica) Author(change folder.Stamp) string {
	name, _ := get(r, func() (string, error) { return r.folder.Author(change) }) // it only labels messages
	return name
}

// Cloned reports whether another daemon is making changes with this device's key.
func (r *Replica) Cloned() bool { return locked(r, r.folder.Cloned) }

// SetNames gives the names by which people know the devices, which tell apart
// two that were given the same one.
func (r *Replica) SetNames(names map[folder.DeviceID]string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.folder.SetNames(names)
}
