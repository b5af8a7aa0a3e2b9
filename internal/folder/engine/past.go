package engine

import (
	"cmp"
	"errors"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/timeline"
	"github.com/movefs/movefs/internal/folder/view"
)

// Timeline returns the log of what the folder has shown.
func (f *Folder) Timeline() Timeline { return Timeline{f} }

// Timeline is the calls on a folder's past. Package timeline documents them.
type Timeline struct{ f *Folder }

// Reach returns the moments that At takes.
func (t Timeline) Reach() folder.Reach {
	since, now := t.f.log.Reach()
	return folder.Reach{From: since, To: now}
}

// ForgetBefore drops a page of what only earlier moments need.
func (t Timeline) ForgetBefore(moment folder.Time) (dropped int, more bool, err error) {
	return t.f.log.ForgetBefore(moment)
}

// FollowClock recovers from a wall clock that was far ahead.
func (t Timeline) FollowClock() error { return t.f.log.FollowClock() }

// Release has the log keep the content of these versions no longer.
func (t Timeline) Release(versions []folder.Shown) error { return t.f.log.Release(versions) }

// ShownVersions visits the versions that the log in state keeps, and that their files
// no longer hold.
func ShownVersions(state folder.Reader, visit func(folder.Shown) error) error {
	return timeline.Versions(state, visit)
}

// At returns the folder as it was at a moment, or a folder.OutOfReach.
func (t Timeline) At(moment folder.Time) (*Past, error) {
	if err := t.Reach().Check(moment); err != nil {
		return nil, err
	}
	p := &Past{present: t.f, moment: moment}
	return p, p.open()
}

// ReadOnly is the storage of a folder that is only read.
type ReadOnly struct{ folder.Reader }

// Set does nothing.
func (ReadOnly) Set(string, []byte) {}

// Delete does nothing.
func (ReadOnly) Delete(string) {}

// Rollback does nothing.
func (ReadOnly) Rollback() {}

// Commit fails.
func (ReadOnly) Commit() error { return errors.New("a snapshot cannot be changed") }

// Past is the shared part of a folder as it was at a moment, without its trash. It
// reads the folder's storage, so it must not be used at the same time as that.
// Once the moment is out of reach, every call says so.
type Past struct {
	present, then *Folder
	moment        folder.Time
	keys          *timeline.Past
	edition       timeline.Edition // that keys have followed
}

func (p *Past) open() error {
	const cacheRecords = 4000 // few, as many pasts may be open
	config := p.present.tx.Config
	config.CacheRecords = cmp.Or(config.CacheRecords, cacheRecords)
	keys := timeline.NewPast(p.present.log, p.moment)
	then, err := Open(ReadOnly{keys}, config)
	if err = cmp.Or(err, keys.Follow()); err == nil {
		p.then, p.keys, p.edition = then, keys, p.present.log.Edition()
	}
	return err
}

// follow keeps up with the commits since the last call.
func (p *Past) follow() (err error) {
	switch edition := p.present.log.Edition(); {
	case edition.Erasures != p.edition.Erasures:
		err = p.open()
	case edition != p.edition:
		if err = p.keys.Follow(); err == nil {
			p.edition = edition
		}
	}
	return err
}

func inPast[T any](p *Past, look func() (T, error)) (none T, err error) {
	if err := cmp.Or(p.present.Timeline().Reach().Check(p.moment), p.follow()); err != nil {
		return none, err
	}
	return look()
}

// erased reports whether a name has outlived its file, which was deleted for good under another.
func erased(a folder.Attr) bool { return a.Kind == 0 }

// Lookup is as for Folder.
func (p *Past) Lookup(dir folder.NodeID, name string) (folder.Attr, error) {
	a, err := inPast(p, func() (folder.Attr, error) { return p.then.Lookup(dir, name) })
	if err == nil && (erased(a) || a.ID == crdt.Trash) {
		return folder.Attr{}, folder.ErrNotFound
	}
	return a, err
}

// Resolve is as for Folder.
func (p *Past) Resolve(path string) (folder.Attr, error) {
	a, err := p.Stat(crdt.Root)
	for _, name := range folder.SplitPath(path) {
		if err == nil {
			a, err = p.Lookup(a.ID, name)
		}
	}
	return a, err
}

// Stat is as for Folder.
func (p *Past) Stat(id folder.NodeID) (folder.Attr, error) {
	return inPast(p, func() (folder.Attr, error) { return p.then.Stat(id) })
}

// List is as for Folder.
func (p *Past) List(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error) {
	return p.list((*view.Tree).List, dir, after, limit)
}

// Names is List with entries that may be bare.
func (p *Past) Names(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error) {
	return p.list((*view.Tree).Names, dir, after, limit)
}

type lister func(*view.Tree, folder.NodeID, folder.Cursor, int) ([]folder.DirEntry, error)

func (p *Past) list(some lister, dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error) {
	return inPast(p, func() (list []folder.DirEntry, _ error) {
		for {
			want := limit - len(list)
			page, err := read(p.then, func() ([]folder.DirEntry, error) { return some(p.then.views.Tree, dir, after, want) })
			if err != nil || len(page) == 0 {
				return list, err
			}
			after = page[len(page)-1].Cursor
			ended := len(page) < want
			if list = append(list, slices.DeleteFunc(page, func(e folder.DirEntry) bool { return erased(e.Attr) })...); ended {
				return list, nil
			}
		}
	})
}

// Parent is as for Folder.
func (p *Past) Parent(dir folder.NodeID) (folder.NodeID, error) {
	return inPast(p, func() (folder.NodeID, error) { return p.then.Parent(dir) })
}

// Path is as for Folder.
func (p *Past) Path(id folder.NodeID) (string, error) {
	return inPast(p, func() (string, error) { return p.then.Path(id) })
}

// Xattr is as for Folder.
func (p *Past) Xattr(id folder.NodeID, name string) ([]byte, error) {
	return inPast(p, func() ([]byte, error) { return p.then.Xattr(id, name) })
}

// Xattrs is as for Folder.
func (p *Past) Xattrs(id folder.NodeID) ([]string, error) {
	return inPast(p, func() ([]string, error) { return p.then.Xattrs(id) })
}
