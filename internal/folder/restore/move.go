package restore

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/view"
)

// Destination is where something is moved to from the trash.
type Destination struct {
	Slot   folder.Name
	Target *record.Entry // is replaced, unless nil
	Local  bool          // says which side of the line the name is on
}

// MoveOut restores what a directory of the trash shows under a name, to any slot. A
// local name gets a copy of what is shared, so that the other devices keep their trash.
func (r *Restorer) MoveOut(dir, name string, to Destination, by folder.Caller) error {
	trash, path := r.views.Trash, folder.JoinPath(dir, name)
	file, err := trash.Find(dir, name)
	if err != nil {
		return err
	}
	trash.Taken(dir, name)
	var shown folder.Stamp
	e := file
	if file != nil {
		shown = r.tx.File(file.File).Current().Stamp
	} else {
		e = trash.Newest(path, index.TrashedDir, view.Any)
	}
	if to.Target != nil {
		r.editor.Delete(to.Target, folder.Caller{Held: by.Held})
	}
	switch {
	case e == nil:
		e = r.newDirectory(path, to.Slot, to.Local)
	case to.Local && !e.IsLocal():
		e = r.editor.CopyBack(e, to.Slot, shown)
	default:
		e = r.editor.BringBack(e, to.Slot, shown)
	}
	if e.IsLocal() && !to.Local { // first, so that what is shared below it stays so
		e = r.editor.Cross(e, by)
	}
	if file == nil {
		w := walk{Restorer: r, pick: deletedEarlier}
		w.below(path, e.ID)
	}
	return nil
}
