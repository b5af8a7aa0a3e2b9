package engine

import (
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/timeline"
)

// Backlog sums up what Wants would return.
func (f *Folder) Backlog() folder.Backlog { return f.tx.Backlog() }

// Wants returns up to limit wants, from the one after the cursor.
func (f *Folder) Wants(after folder.Cursor, limit int) ([]folder.Want, error) {
	return read(f, func() ([]folder.Want, error) { return f.wants.List(after, limit), nil })
}

// Arrived says that the content of these wants is complete.
func (f *Folder) Arrived(list []folder.Want) error {
	return f.change(func() error {
		f.log.Limit(timeline.StandIns)
		for _, w := range list {
			f.wants.Arrived(w.Cursor)
		}
		return nil
	})
}

// WantAgain lists content of a file that turned out to be damaged or missing.
func (f *Folder) WantAgain(id folder.NodeID, content chunk.Ref) error {
	return f.change(func() error { f.wants.Again(f.views.Attrs.File(id), content); return nil })
}

// RefreshWants lists the wants anew, for a device that has switched to or from
// fetching on demand. If it fails it must be repeated.
func (f *Folder) RefreshWants() error {
	return f.change(func() error {
		f.log.Limit(timeline.StandIns)
		f.wants.Refresh()
		return nil
	})
}
