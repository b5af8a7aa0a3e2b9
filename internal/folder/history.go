package folder

import (
	"errors"
	"fmt"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
)

// Revision is one version in a file's history.
type Revision struct {
	Version Stamp
	Device  string
	Time    Time
	Content chunk.Ref
	Current bool // the one that the path shows now
}

// History returns the versions of the file at a path, newest first. If the path
// is free, they are those of the file deleted there last.
func (f *Folder) History(path string) ([]Revision, error) {
	return view(f, func() ([]Revision, error) {
		x, deleted, err := f.fileWithHistory(path)
		if err != nil {
			return nil, err
		}
		shown := x.shown()
		if it, ok := f.versionAt(path); ok {
			shown = it.version
		}
		var revisions []Revision
		for _, v := range f.versions(x) {
			current := deleted == nil && v.stamp == shown.stamp
			revisions = append(revisions, Revision{v.stamp, f.authorName(v.stamp), v.at, v.content, current})
		}
		return revisions, nil
	})
}

// fileWithHistory returns the regular file that a path means, and its entry if
// that is in the trash.
func (f *Folder) fileWithHistory(path string) (x *file, deleted *entry, err error) {
	path = joinPath(splitPath(path)...)
	a, err := f.resolve(path)
	if id, trashed := trashedFile(a.ID); trashed {
		deleted = f.entry(id)
	} else if err != nil && len(path) <= maxTrashPathBytes {
		deleted = f.newestTrashed(path, trashedFileMark, anyEntry)
	}
	switch {
	case deleted != nil:
		x = f.file(deleted.file)
	case err != nil:
		return nil, nil, fmt.Errorf("%q: %w, in the folder or its trash", path, err)
	default:
		x = f.readable(a.ID)
	}
	if x.kind != Regular {
		return nil, nil, fmt.Errorf("%q is not a regular file, so it has no versions; movefs log shows what happened to it: %w", path, ErrInvalid)
	}
	return x, deleted, nil
}

// versions returns the heads and the history of x and its precursors, newest first.
func (f *Folder) versions(x *file) (all []version) {
	if x.standIn != nil {
		all = append(all, *x.standIn)
	}
	for seen := map[NodeID]bool{{}: true}; !seen[x.id]; x = f.file(x.precursor) {
		seen[x.id] = true
		all = append(all, x.heads...)
		for _, stamp := range f.pastStamps(x.id) {
			all = append(all, f.past(x.id, stamp).version)
		}
	}
	slices.SortStableFunc(all, func(a, b version) int { return b.stamp.Compare(a.stamp) })
	return slices.CompactFunc(all, func(a, b version) bool { return a.stamp == b.stamp })
}

// ErrNoVersion says that a file's history does not have a version.
var ErrNoVersion = errors.New("no such version")

// RestoreVersion makes an old version's content the newest, bringing the file
// back first if it is deleted.
func (f *Folder) RestoreVersion(path string, stamp Stamp) error {
	return f.change(func() error {
		x, deleted, err := f.fileWithHistory(path)
		if err != nil {
			return err
		}
		all := f.versions(x)
		i := slices.IndexFunc(all, func(v version) bool { return v.stamp == stamp })
		if i < 0 {
			return fmt.Errorf("%q has %w as %s; movefs history lists them", path, ErrNoVersion, stamp)
		}
		f.tx.announce = true
		if deleted != nil {
			if err := f.putInPlace(deleted); err != nil {
				return err
			}
		} else if it, ok := f.versionAt(path); ok {
			x = f.file(f.splitOff(it).file)
		}
		shown := *x.shown()
		held, open := f.showing[x.id] // a writer here goes on from the version that it has
		f.publish(x, shown.stamp, version{content: all[i].content, mtime: f.config.Now(), inode: shown.inode}, false, false)
		if open {
			f.showing[x.id] = held
		}
		return nil
	})
}

// versionAt returns the item at path, if that is a version which still shares
// its file, and so its history, with the one that it lost to.
func (f *Folder) versionAt(path string) (item, bool) {
	a, err := f.resolve(path)
	if err != nil {
		return item{}, false
	}
	it, ok := f.versionItem(a.ID)
	return it, ok && len(f.file(a.ID).heads) == 0
}

func (f *Folder) putInPlace(deleted *entry) error {
	path := deleted.place().Name
	dir, err := f.reviveDirs(dirName(path))
	if err != nil {
		return err
	}
	slot, err := f.freeSlot(Name{dir, baseName(path)})
	if err != nil {
		return fmt.Errorf("%q: %w; move it aside first", path, err)
	}
	f.bringBack(deleted, slot)
	return nil
}
