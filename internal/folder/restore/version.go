package restore

import (
	"fmt"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/edit"
	"github.com/movefs/movefs/internal/folder/record"
)

// Version makes an old version's content the newest, bringing the file back first
// if it is deleted.
func (r *Restorer) Version(path string, stamp folder.Stamp) error {
	found, err := r.views.History.Find(path)
	if err != nil {
		return err
	}
	all := r.views.History.Versions(found)
	i := slices.IndexFunc(all, func(v record.Version) bool { return v.Stamp == stamp })
	if i < 0 {
		return fmt.Errorf("%q has %w as %s; movefs history lists them", path, folder.ErrNoVersion, stamp)
	}
	var x *record.File
	if found.Deleted != nil {
		x, err = r.putInPlace(found.Deleted)
	} else {
		x, err = r.editor.Writable(found.ID) // a version in _conflicts shares only its history with the winner
	}
	if err != nil {
		return err
	}
	shown := x.Shown()
	r.editor.Publish(x, edit.Successor{
		Version: record.Version{Content: all[i].Content, MTime: r.tx.Config.Now(), Inode: shown.Inode}, Base: shown.Stamp,
	})
	return nil
}

// putInPlace brings a deleted file back to its path, and returns the file that is then there.
func (r *Restorer) putInPlace(deleted *record.Entry) (*record.File, error) {
	path := deleted.Place().Name
	dir, err := r.Directories(folder.DirName(path))
	if err != nil || !deleted.Deleted() { // a local one comes back with its directory
		return r.tx.File(deleted.File), err
	}
	slot, err := r.views.Tree.FreeSlot(folder.Name{Dir: dir, Name: folder.BaseName(path)})
	if err != nil {
		return nil, fmt.Errorf("%q: %w; move it aside first", path, err)
	}
	return r.tx.File(r.editor.BringBack(deleted, slot, folder.Stamp{}).File), nil
}
