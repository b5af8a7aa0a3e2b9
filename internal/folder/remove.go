package folder

import (
	"slices"

	"github.com/movefs/movefs/crdt"
)

// Unlink moves anything but a directory to the trash. In _conflicts it settles a
// conflict, and in the trash it deletes for good.
func (f *Folder) Unlink(dir NodeID, name string, sweep Sweep) (outcome Outcome, err error) {
	err = f.change(func() (err error) {
		outcome, err = f.unlink(Name{dir, name}, sweep)
		return err
	})
	return outcome, err
}

func (f *Folder) unlink(n Name, sweep Sweep) (Outcome, error) {
	if path, ok := f.views.trashDirs[n.Dir]; ok {
		return Outcome{}, f.purgeFile(path, n.Name)
	}
	if n.Dir == crdt.Conflict {
		it, err := f.namedItem(n.Name)
		if err != nil {
			return Outcome{}, err
		}
		if it.isDir() {
			return Outcome{}, ErrIsDir
		}
		return f.discard(it, sweep), nil
	}
	e, err := f.find(n)
	if err != nil {
		return Outcome{}, err
	}
	if e.kind == Directory {
		return Outcome{}, ErrIsDir
	}
	if saved := f.savedOverBackup(e); saved != nil {
		return f.finishBackupSave(saved, e), nil
	}
	return f.delete(e, sweep), nil
}

// Rmdir is Unlink for an empty directory.
func (f *Folder) Rmdir(dir NodeID, name string, sweep Sweep) error {
	return f.change(func() error {
		if path, ok := f.views.trashDirs[dir]; ok {
			return f.purgeDir(path, name)
		}
		e, err := f.take(Name{dir, name})
		switch {
		case err != nil:
			return err
		case e == nil || e.kind != Directory:
			return ErrNotDir
		case f.directory(e.id).names > 0:
			return ErrNotEmpty
		}
		f.delete(e, sweep)
		return nil
	})
}

// delete moves e to the trash, with the directories merged into it.
func (f *Folder) delete(e *entry, sweep Sweep) (outcome Outcome) {
	grave := Name{crdt.Trash, trashPath(f.homePath(e.id))}
	if e.kind == Directory {
		for _, guest := range slices.Clone(f.directory(e.id).guests) {
			f.move(f.entry(guest), grave).sweep = sweep
		}
	}
	f.recordClash(e)
	if !e.slot.Dir.IsZero() { // if it comes straight back, the index will not change
		f.tx.news.Changes.Names = append(f.tx.news.Changes.Names, e.slot)
	}
	if x := f.file(e.file); e.kind != Directory && f.unlinkVersions(x, f.seenVersion(x)) {
		outcome.Unlinked = x.id
		delete(f.showing, x.id)
	}
	f.move(e, grave).sweep = sweep
	return outcome
}

// unlinkVersions names the versions that the delete of one entry of x has seen,
// and reports whether it is the last entry. Versions in _conflicts stay there.
func (f *Folder) unlinkVersions(x *file, seen *version) (last bool) {
	if last = f.liveLinks(x) == 1; last {
		f.recordEdits(x, seen)
		if x.standIn != nil { // the version that it stood in for is unseen, and comes straight back
			x.standIn, f.tx.announce = nil, true
			f.noteFile(x, Edited, moment{})
		}
	}
	for i := range x.heads {
		if v := &x.heads[i]; seen != nil && v.content == seen.content {
			v.unlinked = true
			v.setDropped(last || v.dropped())
		}
	}
	f.touch(x)
	f.namesChanged(x)
	return last
}

// Showing says that the mount keeps showing a version of a file, whatever
// arrives, until it is called with the zero Stamp. Deletes and saves then
// replace that version and no other.
//
// A version in _conflicts becomes a file of its own, so that it is still there
// to be written to if its author replaces it or its rival is deleted.
func (f *Folder) Showing(id NodeID, version Stamp) error {
	if version.IsZero() {
		delete(f.showing, id)
		return nil
	}
	if f.showing[id] = version; id != NodeID(version) {
		return nil
	}
	return f.change(func() error {
		if it, ok := f.versionItem(id); ok {
			f.splitOff(it)
		}
		return nil
	})
}

// seenVersion returns a copy of the version that the user sees, or nil if it has
// been replaced and its details are gone.
func (f *Folder) seenVersion(x *file) *version {
	v := x.shown()
	if stamp, held := f.showing[x.id]; held && (v == nil || v.stamp != stamp) {
		v = x.head(stamp)
	}
	if v == nil {
		return nil
	}
	seen := *v
	return &seen
}
