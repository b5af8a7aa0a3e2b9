package folder

import (
	"cmp"
	"fmt"

	"github.com/movefs/movefs/crdt"
)

// Restored says what Restore did.
type Restored struct {
	Entries int // brought back
	Left    int // deleted earlier at or below the path, and still in the trash
}

// restoration is the work of one restore.
type restoration struct {
	pick           func(*entry) bool
	entries, files int
}

// Restore brings back what was deleted last at or below a path: a file, or all
// that one rm -r removed. Given a path in .trash it brings back all that is
// shown there. It overwrites nothing.
func (f *Folder) Restore(path string) (result Restored, err error) {
	err = f.change(func() (err error) {
		result, err = f.restore(joinPath(splitPath(path)...))
		return err
	})
	return result, err
}

func (f *Folder) restore(path string) (Restored, error) {
	f.tx.announce = true
	path, picks, err := f.restorePlan(path)
	if err != nil {
		return Restored{}, err
	}
	dir, err := f.reviveDirs(dirName(path))
	if err != nil {
		return Restored{}, err
	}
	var r restoration
	for _, r.pick = range picks {
		if path == "" {
			f.restoreBelow(&r, path, crdt.Root)
		} else {
			f.restoreAt(&r, path, Name{dir, baseName(path)})
		}
		if f.settle(); r.files > 0 { // after rm d/* and rmdir d, the files are wanted too
			break
		}
	}
	if r.entries == 0 {
		return Restored{}, fmt.Errorf("%q: %w; move it aside, or take the deleted one from %s with mv", path, ErrExists, TrashName)
	}
	result := Restored{Entries: r.entries}
	f.eachKey(trashPrefix(path), func(string) { result.Left++ })
	return result, nil
}

// restorePlan returns the former path that is meant, and the groups of entries
// to try there, latest first.
func (f *Folder) restorePlan(path string) (string, []func(*entry) bool, error) {
	missing := fmt.Errorf("nothing deleted at %q is in the trash: %w; ls %s shows what is", path, ErrNotFound, TrashName)
	if former, ok := cutDir(path, TrashName); ok {
		if former == "" {
			return former, []func(*entry) bool{anyEntry}, nil
		}
		switch file, err := f.findTrashed(dirName(former), baseName(former)); {
		case err != nil:
			return "", nil, missing
		case file != nil:
			return file.place().Name, []func(*entry) bool{func(e *entry) bool { return e == file }}, nil
		}
		return former, []func(*entry) bool{anyEntry}, nil
	}
	if picks := f.sweepsAt(path); len(picks) > 0 {
		return path, picks, nil
	}
	return "", nil, missing
}

// reviveDirs returns the directory at path. Those missing on the way come back
// from the trash, empty, or are made anew.
func (f *Folder) reviveDirs(path string) (NodeID, error) {
	dir, walked := crdt.Root, ""
	for _, name := range splitPath(path) {
		walked = joinPath(walked, name)
		next, err := f.reviveDir(walked, Name{dir, name}, f.newestTrashed(walked, trashedDirMark, anyEntry))
		if err != nil {
			return dir, fmt.Errorf("%q: %w; move it aside first", walked, err)
		}
		dir = next
	}
	return dir, nil
}

// reviveDir returns the directory in a slot. If there is none it puts deleted
// there, or a new one if that is nil.
func (f *Folder) reviveDir(path string, slot Name, deleted *entry) (NodeID, error) {
	if _, err := f.slotFor(slot); err != nil {
		return NodeID{}, err
	}
	if e := f.holder(slot); e != nil {
		if e.kind != Directory {
			return NodeID{}, ErrNotDir
		}
		return e.id, nil
	}
	if deleted != nil {
		f.bringBack(deleted, slot)
		return deleted.id, nil
	}
	like := f.dirAttr(slot.Dir)
	if former, err := f.resolve(path); err == nil && former.Kind == Directory {
		like = former
	}
	e, err := f.create(slot, NewFile{Kind: Directory, Mode: like.Mode, UID: like.UID, GID: like.GID})
	if err != nil {
		return NodeID{}, err
	}
	f.settle()
	return e.id, nil
}

func (f *Folder) bringBack(e *entry, slot Name) {
	f.revive(f.file(e.file))
	f.move(e, slot)
	f.settle()
}

// restoreAt puts in slot the newest of what r picks at a former path, and below it.
func (f *Folder) restoreAt(r *restoration, path string, slot Name) {
	file := f.newestTrashed(path, trashedFileMark, r.pick)
	dir := f.newestTrashed(path, trashedDirMark, r.pick)
	inside := cmp.Or(dir, f.newestTrashed(path, trashBelowMark, r.pick))
	free := f.holder(slot) == nil
	if inside == nil {
		if _, err := f.slotFor(slot); file != nil && free && err == nil {
			f.bringBack(file, slot)
			r.entries++
			r.files++
		}
		return
	}
	id, err := f.reviveDir(path, slot, cmp.Or(dir, f.newestTrashed(path, trashedDirMark, deletedEarlier)))
	if err != nil {
		return // a file is in the way: what was below stays in the trash
	}
	if free {
		r.entries++
	}
	f.restoreBelow(r, path, id)
}

// restoreBelow fills dir, which from now on stands for every picked directory
// that was deleted at path: merged ones were each deleted there.
func (f *Folder) restoreBelow(r *restoration, path string, dir NodeID) {
	f.eachTrashed(trashPrefix(path)+trashedDirMark, func(e *entry) {
		if e.deleted() && r.pick(e) {
			f.hideForGood(e)
		}
	})
	for _, name := range f.trashedNames(path) {
		f.restoreAt(r, joinPath(path, name), Name{dir, name})
	}
}

// deletedEarlier leaves out what this transaction has deleted to make room.
func deletedEarlier(e *entry) bool { return !e.touched }

// moveOutOfTrash restores what a trash directory shows under a name, to any slot.
func (f *Folder) moveOutOfTrash(dir, name string, slot Name, target *entry) (Outcome, error) {
	file, err := f.findTrashed(dir, name)
	if err != nil {
		return Outcome{}, err
	}
	f.noteEmptied(dir)
	if file != nil {
		x := f.file(file.file)
		shown := x.current().stamp
		outcome := f.vacate(target)
		if v := x.head(shown); v != nil { // target may have been another name of this file
			v.setDropped(false)
		}
		f.bringBack(file, slot)
		return outcome, nil
	}
	path := joinPath(dir, name)
	deleted := f.newestTrashed(path, trashedDirMark, anyEntry)
	f.vacate(target)
	id, err := f.reviveDir(path, slot, deleted)
	if err == nil {
		f.restoreBelow(&restoration{pick: deletedEarlier}, path, id)
		delete(f.views.emptied, path)
	}
	return Outcome{}, err
}
