package engine

import "github.com/movefs/movefs/internal/folder"

// Conflicts describes all that is in _conflicts, by path.
func (f *Folder) Conflicts() ([]folder.Conflict, error) {
	return read(f, func() ([]folder.Conflict, error) { return f.views.Conflicts.All(), nil })
}

// FindConflict returns the conflict with the given Entry, or the only one with the given Path.
func (f *Folder) FindConflict(path string) (folder.Conflict, error) {
	return read(f, func() (folder.Conflict, error) {
		it, err := f.views.Conflicts.Find(path)
		if err != nil {
			return folder.Conflict{}, err
		}
		return f.views.Conflicts.Describe(it), nil
	})
}

// ResolveConflict resolves the conflict that FindConflict returns for path.
func (f *Folder) ResolveConflict(path string, keep folder.Keep, held folder.Held) error {
	return f.change(func() error { return f.resolver.Resolve(path, keep, held) })
}

// Trash returns up to limit deleted entries, by path, from the one after the cursor.
func (f *Folder) Trash(after folder.Cursor, limit int) ([]folder.Trashed, error) {
	return read(f, func() ([]folder.Trashed, error) { return f.views.Trash.Page(after, limit), nil })
}

// Restore brings back what was deleted last at or below a path.
func (f *Folder) Restore(path string) (folder.Restored, error) {
	return changeFor(f, func() (folder.Restored, error) { return f.restorer.Restore(path) })
}

// History returns the versions of the file at a path, newest first. If the path
// is free, they are those of the file deleted there last.
func (f *Folder) History(path string) ([]folder.Revision, error) {
	return read(f, func() ([]folder.Revision, error) { return f.views.History.Revisions(path) })
}

// RestoreVersion makes an old version's content the newest.
func (f *Folder) RestoreVersion(path string, version folder.Stamp) error {
	return f.change(func() error { return f.restorer.Version(path, version) })
}

// SetNames gives the names by which people know devices. They stand in for the
// name that a device had when it made a change, except in the names in
// _conflicts, which are the same on every device.
func (f *Folder) SetNames(names map[folder.DeviceID]string) { f.tx.SetNames(names) }

// Author returns the name of the device that made a change.
func (f *Folder) Author(change folder.Stamp) (string, error) {
	return read(f, func() (string, error) { return f.tx.AuthorName(change), nil })
}
