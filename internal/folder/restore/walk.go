package restore

import (
	"cmp"
	"fmt"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/view"
)

// walk restores a tree of former paths.
type walk struct {
	*Restorer
	pick           view.Pick
	entries, files int // brought back
}

// at puts in slot the newest of what is picked at a former path, and below it.
func (w *walk) at(path string, slot folder.Name) {
	trash := w.views.Trash
	file := trash.Newest(path, index.TrashedFile, w.pick)
	dir := trash.Newest(path, index.TrashedDir, w.pick)
	free := w.index.Holder(slot) == nil
	if dir == nil && trash.Newest(path, index.TrashedBelow, w.pick) == nil {
		if _, err := w.views.Tree.Slot(slot); file != nil && free && err == nil {
			w.editor.BringBack(file, slot, folder.Stamp{})
			w.entries++
			w.files++
		}
		return
	}
	id, err := w.directory(path, slot, cmp.Or(dir, trash.Newest(path, index.TrashedDir, deletedEarlier)))
	if err != nil {
		return // a file is in the way, so what was below stays in the trash
	}
	if free {
		w.entries++
	}
	w.below(path, id)
}

// below fills dir. From now on it stands for every picked directory that was
// deleted at path, as directories that had merged were each deleted there.
func (w *walk) below(path string, dir folder.NodeID) {
	w.views.Trash.Each(path, index.TrashedDir, func(e *record.Entry) {
		if e.Deleted() && w.pick(e) && (e.IsLocal() || !folder.IsLocal(dir)) {
			w.editor.Purge(e)
		}
	})
	for _, name := range w.views.Trash.Names(path) {
		w.at(folder.JoinPath(path, name), folder.Name{Dir: dir, Name: name})
	}
}

// deletedEarlier leaves out what this transaction has deleted to make room.
func deletedEarlier(e *record.Entry) bool { return !e.Touched }

// Directories returns the directory at path. Those missing on the way come back
// from the trash, empty, or are made anew.
func (r *Restorer) Directories(path string) (folder.NodeID, error) {
	dir, walked := crdt.Root, ""
	for _, name := range folder.SplitPath(path) {
		walked = folder.JoinPath(walked, name)
		next, err := r.directory(walked, folder.Name{Dir: dir, Name: name}, r.views.Trash.Newest(walked, index.TrashedDir, view.Any))
		if err != nil {
			return dir, fmt.Errorf("%q: %w; move it aside first", walked, err)
		}
		dir = next
	}
	return dir, nil
}

// directory returns the directory in a slot. If there is none it puts deleted
// there, or if that is nil, a new one.
func (r *Restorer) directory(path string, slot folder.Name, deleted *record.Entry) (folder.NodeID, error) {
	if _, err := r.views.Tree.Slot(slot); err != nil {
		return folder.NodeID{}, err
	}
	if e := r.index.Holder(slot); e != nil {
		if !e.IsDir() {
			return folder.NodeID{}, folder.ErrNotDir
		}
		return e.ID, nil
	}
	if deleted != nil {
		return r.editor.BringBack(deleted, slot, folder.Stamp{}).ID, nil
	}
	slot, err := r.views.Tree.FreeSlot(slot)
	if err = cmp.Or(err, r.views.Paths.CheckDepth(slot.Dir)); err != nil {
		return folder.NodeID{}, err
	}
	return r.newDirectory(path, slot, false).ID, nil
}

// newDirectory makes one like the directory at path, or else like its parent.
func (r *Restorer) newDirectory(path string, slot folder.Name, local bool) *record.Entry {
	like := r.views.Attrs.OfDir(slot.Dir)
	if former, err := r.views.Tree.Resolve(path); err == nil && former.Kind == folder.Directory {
		like = former
	}
	return r.editor.Create(slot, folder.NewFile{Kind: folder.Directory, Mode: like.Mode, UID: like.UID, GID: like.GID, Local: local})
}
