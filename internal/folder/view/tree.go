package view

import (
	"cmp"
	"errors"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
)

// Tree finds and lists names, those in _conflicts and the trash too.
type Tree struct {
	source
	ids   *IDs
	items *Items
	attrs *Attrs
	trash *Trash
}

// Lookup describes the file that has a name.
func (v *Tree) Lookup(n folder.Name) (folder.Attr, error) {
	if err := folder.CheckName(n.Name); err != nil {
		return folder.Attr{}, err
	}
	if path, ok := v.ids.TrashDir(n.Dir); ok {
		return v.trash.lookup(path, n.Name)
	}
	switch {
	case n.Dir == crdt.Root && n.Name == folder.ConflictsName:
		return v.attrs.ofViewDir(crdt.Conflict), nil
	case n.Dir == crdt.Root && n.Name == folder.TrashName:
		return v.attrs.ofViewDir(crdt.Trash), nil
	case n.Dir == crdt.Conflict && n.Name == folder.GitRulesName:
		return v.attrs.ofPassBy(), nil
	case n.Dir == crdt.Conflict:
		it, err := v.items.Named(n.Name)
		if err != nil {
			return folder.Attr{}, err
		}
		return v.attrs.ofItem(it), nil
	}
	e, err := v.Find(n)
	if err != nil {
		return folder.Attr{}, err
	}
	return v.attrs.OfEntry(e), nil
}

// Slot returns the slot of a name in an ordinary, live directory.
func (v *Tree) Slot(n folder.Name) (folder.Name, error) {
	if err := cmp.Or(folder.CheckName(n.Name), v.ids.Unwritable(n.Dir)); err != nil {
		return folder.Name{}, err
	}
	if n.Dir == crdt.Root {
		if folder.ReservedName(n.Name) {
			return folder.Name{}, folder.ErrReserved
		}
		return n, nil
	}
	switch dir := v.tx.Entry(n.Dir); {
	case !dir.Exists() || dir.Deleted():
		return folder.Name{}, folder.ErrNotFound
	case !dir.IsDir():
		return folder.Name{}, folder.ErrNotDir
	default:
		return folder.Name{Dir: dir.HostID(), Name: n.Name}, nil
	}
}

// FreeSlot is Slot for a name that nothing has, and that the directory has room for.
func (v *Tree) FreeSlot(n folder.Name) (folder.Name, error) {
	slot, err := v.Slot(n)
	switch {
	case errors.Is(err, folder.ErrReserved) && n.Dir == crdt.Root:
		return folder.Name{}, folder.ErrExists
	case err != nil:
		return folder.Name{}, err
	case v.index.Holder(slot) != nil:
		return folder.Name{}, folder.ErrExists
	case v.tx.Directory(slot.Dir).Names >= folder.MaxDirEntries:
		return folder.Name{}, folder.ErrDirFull
	}
	return slot, nil
}

// Find returns the entry that keeps a name in an ordinary directory.
func (v *Tree) Find(n folder.Name) (*record.Entry, error) {
	slot, err := v.Slot(n)
	if err != nil {
		return nil, err
	}
	if e := v.index.Holder(slot); e != nil {
		return e, nil
	}
	return nil, folder.ErrNotFound
}

// Resolve describes the file at a path. It follows no symlink.
func (v *Tree) Resolve(path string) (a folder.Attr, err error) {
	a = v.attrs.OfDir(crdt.Root)
	for _, name := range folder.SplitPath(path) {
		if a.Kind != folder.Directory {
			return folder.Attr{}, folder.ErrNotDir
		}
		if a, err = v.Lookup(folder.Name{Dir: a.ID, Name: name}); err != nil {
			return folder.Attr{}, err
		}
	}
	return a, nil
}

// List returns up to limit names of a directory, from the one after the cursor.
func (v *Tree) List(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error) {
	return v.list(dir, after, limit, func(entry folder.NodeID) folder.DirEntry {
		return folder.DirEntry{Attr: v.attrs.OfEntry(v.tx.Entry(entry))}
	})
}

// Names is List for a caller that can do with bare entries, which take a third of the reads.
func (v *Tree) Names(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error) {
	return v.list(dir, after, limit, func(entry folder.NodeID) folder.DirEntry {
		x := v.tx.File(entry) // which shares its ID with its first entry
		if !x.Exists() {
			return folder.DirEntry{Attr: v.attrs.OfEntry(v.tx.Entry(entry))}
		}
		return folder.DirEntry{Attr: folder.Attr{ID: x.ID, Kind: x.Kind, Inode: inodeNumber(x.Inode(x.Shown()))}, Bare: true}
	})
}

// describer gives the part of a listed name that depends on its entry.
type describer func(entry folder.NodeID) folder.DirEntry

func (v *Tree) list(dir folder.NodeID, after folder.Cursor, limit int, describe describer) ([]folder.DirEntry, error) {
	if path, ok := v.ids.TrashDir(dir); ok {
		return v.trash.List(path, after, limit), nil
	}
	switch {
	case limit <= 0:
		return nil, nil
	case dir == crdt.Conflict:
		return v.listConflicts(after, limit), nil
	case v.index.IsDirectory(dir):
		return v.listDirectory(v.index.HostOf(dir), after, limit, describe), nil
	case v.tx.File(dir).Exists():
		return nil, folder.ErrNotDir
	}
	return nil, folder.ErrNotFound
}

// listDirectory uses the lowest name still to come as its cursor.
func (v *Tree) listDirectory(dir folder.NodeID, after folder.Cursor, limit int, describe describer) []folder.DirEntry {
	names := v.tx.Directory(dir).Names
	list := make([]folder.DirEntry, 0, max(0, min(int64(limit), names+1)))
	if dir == crdt.Root && after == "" {
		list = append(list, folder.DirEntry{Name: folder.ConflictsName, Attr: v.attrs.ofViewDir(crdt.Conflict), Cursor: index.FirstName})
	}
	if len(list) == limit || names == 0 {
		return list
	}
	prefix := record.IDKey(record.SlotTable, dir)
	v.tx.Scan(prefix, prefix+max(index.FirstName, string(after)), func(key string, ids []byte) bool {
		name, holder := key[len(prefix):], record.IDAt(ids, 0)
		if !folder.IsLocal(holder) || !unlisted(v.tx.Entry(holder)) {
			e := describe(holder)
			e.Name, e.Local, e.Cursor = name, folder.IsLocal(holder), folder.Cursor(name+index.FirstName)
			list = append(list, e)
		}
		return len(list) < limit
	})
	return list
}

// unlisted reports whether e is a desktop's trash can. Like .trash it is found by its
// name, and passed by when the folder is searched, copied or compared.
func unlisted(e *record.Entry) bool {
	return e.IsLocal() && e.Slot.Dir == crdt.Root && folder.IsTrashCan(e.Slot.Name)
}

// Unlisted returns the stored entries that no listing shows.
func (v *Tree) Unlisted() (list []folder.DirEntry) {
	v.tx.Scan(record.SlotKey(folder.Name{Dir: crdt.Root, Name: folder.TrashCanPrefix}), "", func(_ string, ids []byte) bool {
		if e := v.tx.Entry(record.IDAt(ids, 0)); unlisted(e) {
			list = append(list, folder.DirEntry{Name: e.Slot.Name, Attr: v.attrs.OfEntry(e), Local: true})
		}
		return true
	})
	return list
}

func (v *Tree) listConflicts(after folder.Cursor, limit int) (list []folder.DirEntry) {
	v.items.each(record.ConflictTable, string(after), func(key string, it Item) bool {
		list = append(list, folder.DirEntry{Name: v.items.Name(it), Attr: v.attrs.ofItem(it), Local: folder.IsLocal(it.ID), Cursor: folder.Cursor(key + "\x00")})
		return len(list) < limit
	})
	return list
}

// Parent returns the directory that shows dir.
func (v *Tree) Parent(dir folder.NodeID) (folder.NodeID, error) {
	if path, _ := v.ids.TrashDir(dir); path != "" {
		return v.ids.ofTrashDir(folder.DirName(path)), nil
	}
	if record.Fixed(dir) {
		return crdt.Root, nil
	}
	e := v.tx.Entry(v.index.HostOf(dir))
	if !v.index.Live(e) {
		return folder.NodeID{}, folder.ErrNotFound
	}
	if _, kept := v.items.Kept(e); kept {
		return crdt.Conflict, nil
	}
	return e.Slot.Dir, nil
}
