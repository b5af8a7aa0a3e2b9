package view

import (
	"cmp"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// DefaultDirMode is the mode of the root until it is set, and of a directory whose file is unknown.
const DefaultDirMode = 0o755

// Attrs describes files.
type Attrs struct {
	source
	ids   *IDs
	items *Items
	paths *Paths
}

// Stat describes whatever has the ID. For a directory that has merged into
// another, it describes that one.
func (v *Attrs) Stat(id folder.NodeID) (folder.Attr, error) {
	if _, ok := v.ids.TrashDir(id); ok || id == crdt.Conflict {
		return v.ofViewDir(id), nil
	}
	if id == passByID {
		return v.ofPassBy(), nil
	}
	if entry, ok := v.ids.notes[id]; ok {
		if it, ok := v.items.OfEntry(v.tx.Entry(entry)); ok && it.Note {
			return v.ofItem(it), nil
		}
		return folder.Attr{}, folder.ErrNotFound
	}
	if entry, ok := trashedEntry(id); ok {
		return v.ofTrashedFile(v.tx.Entry(entry))
	}
	x := v.tx.File(id)
	if x.Shown() != nil && v.index.Links.Named(x) {
		return v.ofFile(x, x.Shown()), nil
	}
	if v.index.IsDirectory(id) {
		return v.OfDir(v.index.HostOf(id)), nil
	}
	if it, ok := v.items.OfVersion(id); ok {
		return v.ofItem(it), nil
	}
	if x.Shown() != nil { // it has outlived its entries, and may still be open
		return v.ofFile(x, x.Shown()), nil
	}
	return folder.Attr{}, folder.ErrNotFound
}

// File returns the stored file whose attributes id shows. It may not exist.
func (v *Attrs) File(id folder.NodeID) *record.File {
	if entry, ok := trashedEntry(id); ok {
		return v.tx.File(v.tx.Entry(entry).File)
	}
	if x := v.tx.File(id); len(x.Heads) > 0 || record.Fixed(id) {
		return x
	}
	if it, ok := v.items.OfVersion(id); ok {
		return it.File
	}
	return v.tx.File(v.index.HostOf(id))
}

// OfEntry describes the file that an entry names.
func (v *Attrs) OfEntry(e *record.Entry) folder.Attr {
	if e.IsDir() {
		return v.OfDir(e.ID)
	}
	x := v.tx.File(e.File)
	if shown := x.Shown(); shown != nil {
		return v.ofFile(x, shown)
	}
	return v.ofFile(x, &record.Version{})
}

// common returns the attributes that do not depend on a version.
func common(x *record.File) folder.Attr {
	a := folder.Attr{
		ID:    x.ID,
		Inode: inodeNumber(x.Inode(nil)),
		Kind:  x.Kind,
		Mode:  uint32(x.Numbers[record.Mode].Value) & 0o7777,
		UID:   uint32(x.Numbers[record.UID].Value),
		GID:   uint32(x.Numbers[record.GID].Value),
		Rdev:  x.Rdev,
		ATime: x.Created,
	}
	if atime := &x.Numbers[record.ATime]; atime.IsSet() {
		a.ATime = folder.Time(atime.Value)
	}
	return a
}

func (v *Attrs) ofFile(x *record.File, version *record.Version) folder.Attr {
	a := common(x)
	a.Version, a.Content, a.Target, a.MTime = version.Stamp, version.Content, x.Target, x.ModTime(version.Stamp, version.MTime)
	a.Inode = inodeNumber(x.Inode(version))
	changed := x.LastChange().OrLater(version.Made()).OrLater(x.Links.Moved)
	if e := v.index.Links.First(x); e != nil {
		changed = changed.OrLater(e.LastMove())
	}
	a.CTime, a.Links = changed.At, uint32(v.index.ShownLinks(x))
	return a
}

// OfDir describes the root, or a directory that has an entry.
func (v *Attrs) OfDir(id folder.NodeID) folder.Attr {
	x, dir, opened := v.tx.File(id), v.tx.Directory(id), v.tx.Clock.Opened
	a := common(x)
	a.Kind, a.Links = folder.Directory, uint32(2+dir.Subdirs)
	if !x.Exists() {
		a.Mode = DefaultDirMode
	}
	listed := record.Moment{At: cmp.Or(x.Created, opened)}.OrLater(dir.Changed)
	changed := listed.OrLater(x.LastChange())
	if id == crdt.Root {
		a.Links++ // _conflicts
		a.Unowned = !x.Numbers[record.UID].IsSet()
	} else {
		e := v.tx.Entry(id)
		changed = changed.OrLater(e.LastMove())
		a.Unowned = !x.Exists()
		if e.Deleted() {
			a.Links = 0
		}
	}
	a.MTime, a.CTime = x.ModTime(listed.Stamp, listed.At), max(changed.At, dir.Relisted)
	if a.ATime == 0 && !x.Numbers[record.ATime].IsSet() {
		a.ATime = opened
	}
	return a
}

// ofViewDir describes _conflicts or a directory in the trash. Only the owner may
// enter, since the modes of the directories that things came from no longer guard
// them. A link count of 1 tells find not to rely on it.
func (v *Attrs) ofViewDir(id folder.NodeID) folder.Attr {
	opened := v.tx.Clock.Opened
	return folder.Attr{
		ID: id, Inode: inodeNumber(id), Kind: folder.Directory, Mode: 0o700, Links: 1,
		ATime: opened, MTime: opened, CTime: opened,
		Volatile: true, Unowned: true, ReadOnly: id != crdt.Conflict,
	}
}

// ofPassBy describes the .gitignore in _conflicts.
func (v *Attrs) ofPassBy() folder.Attr {
	a := v.ofViewDir(passByID)
	a.Kind, a.Mode = folder.Regular, 0o444
	a.Content = chunk.Ref{ID: chunk.Sum([]byte(folder.PassBy)), Size: int64(len(folder.PassBy))}
	return a
}

func (v *Attrs) ofItem(it Item) (a folder.Attr) {
	switch {
	case it.Note:
		id := v.ids.ofNote(it.ID)
		a = folder.Attr{ID: id, Inode: inodeNumber(id), Kind: folder.Symlink, Mode: 0o777, Links: 1, Unowned: true}
		a.Target, a.Version = "../"+v.paths.OfEntry(it.ID), it.Cause.Lost
		a.ATime, a.MTime, a.CTime = it.At, it.At, it.At
	case it.Entry != nil:
		a = v.OfEntry(it.Entry)
	default:
		a = common(it.File)
		a.ID, a.Inode, a.Links, a.Target = it.ID, inodeNumber(it.ID), 1, it.File.Target
		a.Version, a.Content, a.MTime, a.CTime = it.Version.Stamp, it.Version.Content, it.Version.MTime, it.At
	}
	a.Volatile = true
	return a
}

func (v *Attrs) ofTrashedFile(e *record.Entry) (folder.Attr, error) {
	if e.IsDir() || !v.restorable(e) {
		return folder.Attr{}, folder.ErrNotFound
	}
	a := v.OfEntry(e)
	a.ID = idInTrash(e.ID)
	a.Inode, a.Links, a.Volatile, a.ReadOnly = inodeNumber(a.ID), 1, true, true
	return a, nil
}

// restorable reports whether e is deleted and still has its file.
func (s source) restorable(e *record.Entry) bool {
	return e.Place().Parent == crdt.Trash && (e.IsDir() || s.tx.File(e.File).Shown() != nil)
}
