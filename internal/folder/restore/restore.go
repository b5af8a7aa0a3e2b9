// Package restore brings things back from the trash and from a file's history.
// It overwrites nothing.
package restore

import (
	"fmt"
	"maps"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/edit"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
)

// Restorer restores things on one replica.
type Restorer struct {
	tx     *txn.Tx
	index  *index.Index
	views  *view.Views
	editor *edit.Editor
}

// New returns the restorer of a replica.
func New(tx *txn.Tx, ix *index.Index, views *view.Views, editor *edit.Editor) *Restorer {
	return &Restorer{tx, ix, views, editor}
}

// Restore brings back what was deleted last at or below a path: a file, or all
// that one rm -r removed. Given a path in .trash it brings back all that is shown there.
func (r *Restorer) Restore(path string) (folder.Restored, error) {
	asked := folder.CleanPath(path)
	path, picks, err := r.plan(asked)
	if err != nil {
		return folder.Restored{}, err
	}
	trashed := r.views.Trash.Count(path)
	dir, err := r.Directories(folder.DirName(path))
	if err != nil {
		return folder.Restored{}, err
	}
	w, cameBack := walk{Restorer: r}, trashed-r.views.Trash.Count(path) // local entries, with the directories above
	for _, w.pick = range picks {
		if path == asked { // what is named in .trash goes where it is shown there
			w.keepAgain(path)
		}
		if path == "" {
			w.below(path, crdt.Root)
		} else {
			w.at(path, folder.Name{Dir: dir, Name: folder.BaseName(path)})
		}
		if w.files > 0 { // after rm d/* and rmdir d, the files are wanted too
			break
		}
	}
	left := r.views.Trash.Count(path)
	if w.entries == 0 && cameBack > 0 {
		w.entries = cameBack
	}
	if w.entries == 0 {
		return folder.Restored{}, fmt.Errorf("%q: %w; move it aside, or take the deleted one from %s with mv", path, folder.ErrExists, folder.TrashName)
	}
	return folder.Restored{Entries: w.entries, Left: left}, nil
}

// plan returns the former path that is meant, and the groups of entries to try
// there, latest first.
func (r *Restorer) plan(path string) (string, []view.Pick, error) {
	missing := fmt.Errorf("nothing deleted at %q is in the trash: %w; ls %s shows what is", path, folder.ErrNotFound, folder.TrashName)
	if former, ok := folder.CutDir(path, folder.TrashName); ok {
		if former == "" {
			return former, []view.Pick{view.Any}, nil
		}
		switch file, err := r.views.Trash.Find(folder.DirName(former), folder.BaseName(former)); {
		case err != nil:
			return "", nil, missing
		case file != nil:
			return file.Place().Name, []view.Pick{func(e *record.Entry) bool { return e == file }}, nil
		}
		return former, []view.Pick{view.Any}, nil
	}
	if picks := r.sweepsAt(path); len(picks) > 0 {
		return path, picks, nil
	}
	return "", nil, missing
}

// deleter is one process on one device. The zero deleter has the local entries that
// went with their directories.
type deleter struct {
	origin crdt.Origin
	sweep  folder.Sweep
}

func deleterOf(e *record.Entry) deleter {
	stamp := e.Place().Stamp
	if e.Flagged(e.Place(), record.WithDirectory) {
		return deleter{}
	}
	return deleter{stamp.Origin, e.Detail(stamp).Sweep}
}

// sweepsAt returns a Pick for each process that deleted something at or below a
// path, the one that did so last first.
func (r *Restorer) sweepsAt(path string) (picks []view.Pick) {
	last := map[deleter]folder.Stamp{}
	if len(path) <= record.MaxTrashPathBytes {
		r.views.Trash.Each(path, index.TrashedAny, func(e *record.Entry) {
			if stamp := e.Place().Stamp; r.views.Trash.Restorable(e) && stamp.Compare(last[deleterOf(e)]) > 0 {
				last[deleterOf(e)] = stamp
			}
		})
	}
	if _, buried := last[deleter{}]; buried {
		last[deleter{}] = folder.Stamp{} // they mostly come back by themselves
	}
	for _, who := range slices.SortedFunc(maps.Keys(last), func(a, b deleter) int { return last[b].Compare(last[a]) }) {
		picks = append(picks, func(e *record.Entry) bool { return deleterOf(e) == who })
	}
	return picks
}
