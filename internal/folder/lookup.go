package folder

import (
	"slices"
	"strings"

	"github.com/movefs/movefs/crdt"
)

// Lookup describes the file with the given name in a directory.
func (f *Folder) Lookup(dir NodeID, name string) (Attr, error) {
	return view(f, func() (Attr, error) { return f.lookup(Name{dir, name}) })
}

func (f *Folder) lookup(n Name) (Attr, error) {
	if err := checkName(n.Name); err != nil {
		return Attr{}, err
	}
	if path, ok := f.views.trashDirs[n.Dir]; ok {
		return f.lookupTrash(path, n.Name)
	}
	switch n {
	case Name{crdt.Root, ConflictsName}:
		return f.viewDirAttr(crdt.Conflict), nil
	case Name{crdt.Root, TrashName}:
		return f.viewDirAttr(crdt.Trash), nil
	case Name{crdt.Conflict, n.Name}:
		it, err := f.namedItem(n.Name)
		if err != nil {
			return Attr{}, err
		}
		return f.itemAttr(it), nil
	}
	e, err := f.find(n)
	if err != nil {
		return Attr{}, err
	}
	return f.entryAttr(e), nil
}

// slotFor returns the slot of a name in an ordinary, live directory.
func (f *Folder) slotFor(n Name) (Name, error) {
	if err := checkName(n.Name); err != nil {
		return Name{}, err
	}
	if err := f.views.unwritable(n.Dir); err != nil {
		return Name{}, err
	}
	if n.Dir == crdt.Root {
		if reservedName(n.Name) {
			return Name{}, ErrReserved
		}
		return n, nil
	}
	switch dir := f.entry(n.Dir); {
	case !dir.exists() || dir.deleted():
		return Name{}, ErrNotFound
	case dir.kind != Directory:
		return Name{}, ErrNotDir
	default:
		return Name{dir.hostID(), n.Name}, nil
	}
}

// holder returns the entry that keeps a slot's name, or nil.
func (f *Folder) holder(slot Name) *entry {
	if ids := f.get(slotKey(slot)); len(ids) > 0 {
		return f.entry(idAt(ids))
	}
	return nil
}

// find returns the entry that keeps a name in an ordinary directory.
func (f *Folder) find(n Name) (*entry, error) {
	slot, err := f.slotFor(n)
	if err != nil {
		return nil, err
	}
	if e := f.holder(slot); e != nil {
		return e, nil
	}
	return nil, ErrNotFound
}

// Resolve describes the file at a path. It follows no symlink.
func (f *Folder) Resolve(path string) (Attr, error) {
	return view(f, func() (Attr, error) { return f.resolve(path) })
}

func (f *Folder) resolve(path string) (Attr, error) {
	a := f.dirAttr(crdt.Root)
	for _, name := range splitPath(path) {
		if a.Kind != Directory {
			return Attr{}, ErrNotDir
		}
		var err error
		if a, err = f.lookup(Name{a.ID, name}); err != nil {
			return Attr{}, err
		}
	}
	return a, nil
}

// List returns up to limit names of a directory, from the one after the cursor.
func (f *Folder) List(dir NodeID, after Cursor, limit int) ([]DirEntry, error) {
	return view(f, func() ([]DirEntry, error) {
		if path, ok := f.views.trashDirs[dir]; ok {
			return f.listTrash(path, after, limit), nil
		}
		switch {
		case limit <= 0:
			return nil, nil
		case dir == crdt.Conflict:
			return f.listConflicts(after, limit), nil
		case f.isDirectory(dir):
			return f.listDirectory(f.hostOf(dir), after, limit), nil
		case f.file(dir).exists():
			return nil, ErrNotDir
		}
		return nil, ErrNotFound
	})
}

// firstName is below every name, and above the empty one that guests have.
const firstName = "\x00"

// listDirectory uses the lowest name still to come as its cursor.
func (f *Folder) listDirectory(dir NodeID, after Cursor, limit int) []DirEntry {
	var list []DirEntry
	if dir == crdt.Root && after == "" {
		list = append(list, DirEntry{ConflictsName, f.viewDirAttr(crdt.Conflict), firstName})
	}
	if len(list) == limit || f.directory(dir).names == 0 {
		return list
	}
	prefix := idKey(slotTable, dir)
	f.scan(prefix, prefix+max(firstName, string(after)), func(key string, ids []byte) bool {
		name := key[len(prefix):]
		list = append(list, DirEntry{name, f.entryAttr(f.entry(idAt(ids))), Cursor(name + firstName)})
		return len(list) < limit
	})
	return list
}

// Parent returns the directory that shows dir.
func (f *Folder) Parent(dir NodeID) (NodeID, error) {
	return view(f, func() (NodeID, error) {
		if path := f.views.trashDirs[dir]; path != "" {
			return f.views.trashDir(dirName(path)), nil
		}
		if fixed(dir) {
			return crdt.Root, nil
		}
		e := f.entry(f.hostOf(dir))
		if !f.live(e) {
			return NodeID{}, ErrNotFound
		}
		if _, ok := f.keptItem(e); ok {
			return crdt.Conflict, nil
		}
		return e.slot.Dir, nil
	})
}

func reservedName(name string) bool { return name == ConflictsName || name == TrashName }

func checkName(name string) error {
	switch {
	case len(name) > MaxNameBytes:
		return ErrNameTooLong
	case name == "" || name == "." || name == ".." || strings.ContainsAny(name, "/\x00"):
		return ErrInvalid
	}
	return nil
}

func splitPath(path string) []string {
	return slices.DeleteFunc(strings.Split(path, "/"), func(name string) bool { return name == "" || name == "." })
}
