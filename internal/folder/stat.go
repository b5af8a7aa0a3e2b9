package folder

import (
	"cmp"

	"github.com/movefs/movefs/crdt"
)

const defaultDirMode = 0o755

// Stat describes a file. For a directory that has merged into another, it
// describes that one.
func (f *Folder) Stat(id NodeID) (Attr, error) {
	return view(f, func() (Attr, error) { return f.stat(id) })
}

func (f *Folder) stat(id NodeID) (Attr, error) {
	if _, ok := f.views.trashDirs[id]; ok || id == crdt.Conflict {
		return f.viewDirAttr(id), nil
	}
	if entry, ok := f.views.notes[id]; ok {
		if it, ok := f.entryItem(f.entry(entry)); ok && it.note {
			return f.itemAttr(it), nil
		}
		return Attr{}, ErrNotFound
	}
	if entry, ok := trashedFile(id); ok {
		return f.trashedFileAttr(f.entry(entry))
	}
	if x := f.file(id); x.shown() != nil {
		return f.fileAttr(x, x.shown()), nil
	}
	if f.isDirectory(id) {
		return f.dirAttr(f.hostOf(id)), nil
	}
	if it, ok := f.versionItem(id); ok {
		return f.itemAttr(it), nil
	}
	return Attr{}, ErrNotFound
}

func (f *Folder) hostOf(dir NodeID) NodeID {
	if dir == crdt.Root {
		return dir
	}
	return f.entry(dir).hostID()
}

// entryAttr describes the file of a live entry.
func (f *Folder) entryAttr(e *entry) Attr {
	if e.kind == Directory {
		return f.dirAttr(e.id)
	}
	x := f.file(e.file)
	return f.fileAttr(x, cmp.Or(x.shown(), &version{}))
}

func (x *file) baseAttr() Attr {
	a := Attr{
		ID:    x.id,
		Inode: inodeNumber(x.id),
		Kind:  x.kind,
		Mode:  uint32(x.numbers[modeNumber].value) & 0o7777,
		UID:   uint32(x.numbers[uidNumber].value),
		GID:   uint32(x.numbers[gidNumber].value),
		Rdev:  x.rdev,
		ATime: x.created,
	}
	if atime := x.numbers[atimeNumber]; atime.isSet() {
		a.ATime = Time(atime.value)
	}
	return a
}

// mtime returns the time that someone set, unless the content changed later.
func (x *file) mtime(content Stamp, written Time) Time {
	if set := x.numbers[mtimeNumber]; set.stamp.Compare(content) > 0 {
		return Time(set.value)
	}
	return written
}

func (f *Folder) fileAttr(x *file, v *version) Attr {
	a := x.baseAttr()
	a.Version, a.Content, a.Target, a.MTime = v.stamp, v.content, x.target, x.mtime(v.stamp, v.mtime)
	if !v.inode.IsZero() {
		a.Inode = inodeNumber(v.inode)
	}
	changed := x.lastChange().orLater(moment{v.stamp, v.at}).orLater(x.links.moved)
	if e := f.firstEntry(x); e != nil {
		changed = changed.orLater(e.lastMove())
	}
	a.CTime, a.Links = changed.at, uint32(f.shownLinks(x))
	return a
}

func (e *entry) lastMove() moment {
	stamp := e.place().Stamp
	return moment{stamp, e.detail(stamp).at}
}

func (f *Folder) dirAttr(id NodeID) Attr {
	x, dir := f.file(id), f.directory(id)
	a := x.baseAttr()
	a.Kind, a.Links = Directory, uint32(2+dir.subdirs)
	if !x.exists() {
		a.Mode = defaultDirMode
	}
	listed := moment{at: cmp.Or(x.created, f.opened)}.orLater(dir.changed)
	changed := listed.orLater(x.lastChange())
	if id == crdt.Root {
		a.Links++ // _conflicts
		a.Unowned = !x.numbers[uidNumber].isSet()
	} else {
		e := f.entry(id)
		changed = changed.orLater(e.lastMove())
		a.Unowned = !x.exists()
		if e.deleted() {
			a.Links = 0
		}
	}
	a.MTime, a.CTime = x.mtime(listed.stamp, listed.at), changed.at
	if a.ATime == 0 && !x.numbers[atimeNumber].isSet() {
		a.ATime = f.opened
	}
	return a
}

// viewDirAttr describes _conflicts or a directory in the trash. Only the owner
// may enter, since the modes of the directories that things came from no longer
// guard them. A link count of 1 tells find not to rely on it.
func (f *Folder) viewDirAttr(id NodeID) Attr {
	return Attr{
		ID: id, Inode: inodeNumber(id), Kind: Directory, Mode: 0o700, Links: 1,
		ATime: f.opened, MTime: f.opened, CTime: f.opened,
		Volatile: true, Unowned: true, ReadOnly: id != crdt.Conflict,
	}
}
