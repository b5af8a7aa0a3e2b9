package folder

import (
	"strconv"
	"strings"
	"time"
)

// In .trash a former path is a directory if one was deleted at it or anything
// below it, and otherwise the file deleted there last. Earlier files have
// olderInfix and the time of their delete in their names, and a tag, since two
// devices can delete at one time.
const (
	olderInfix     = "deleted-"
	olderTagLength = 4
)

// emptiedFor is how long a trash directory can be looked up after losing its last item.
const emptiedFor = Time(10 * time.Second)

func olderName(e *entry) string {
	place := e.place()
	return withInfix(baseName(place.Name), "."+olderInfix+strconv.FormatUint(place.Stamp.Time, 36)+conflictTag(e.id)[:olderTagLength])
}

// findTrashed returns the file with a name in a trash directory, or nil if that
// name is a directory.
func (f *Folder) findTrashed(dir, name string) (*entry, error) {
	path := joinPath(dir, name)
	prefix := trashPrefix(path)
	if len(path) > maxTrashPathBytes {
		return nil, ErrNotFound
	}
	if key := f.first(prefix, ""); key != "" {
		if key[len(prefix):][:1] != trashedFileMark {
			return nil, nil
		}
		if e := f.newestTrashed(path, trashedFileMark, anyEntry); e != nil {
			return e, nil
		}
	}
	if e := f.findOlder(dir, name); e != nil {
		return e, nil
	}
	if at, ok := f.views.emptied[path]; ok && f.config.Now()-at < emptiedFor {
		return nil, nil
	}
	return nil, ErrNotFound
}

func (f *Folder) findOlder(dir, name string) (found *entry) {
	for _, part := range infixCandidates(name) {
		digits, ok := strings.CutPrefix(part, olderInfix)
		deleted, err := strconv.ParseUint(digits[:max(0, len(digits)-olderTagLength)], 36, 64)
		if !ok || err != nil {
			continue
		}
		cut := strings.LastIndex(name, "."+part)
		if cut < 0 {
			continue
		}
		prefix := trashPrefix(joinPath(dir, name[:cut]+name[cut+1+len(part):])) + trashedFileMark + uintString(^deleted)
		if len(name) > MaxNameBytes-8 { // the stem may have been shortened
			prefix = trashPrefix(dir) + trashBelowMark + name[:cut]
		}
		f.scan(prefix, "", func(key string, _ []byte) bool {
			if e := f.entryEnding(key); e.kind != Directory && dirName(e.place().Name) == dir && olderName(e) == name {
				found = e
			}
			return found == nil
		})
	}
	return found
}

func (f *Folder) lookupTrash(dir, name string) (Attr, error) {
	e, err := f.findTrashed(dir, name)
	switch {
	case err != nil:
		return Attr{}, err
	case e == nil:
		return f.viewDirAttr(f.views.trashDir(joinPath(dir, name))), nil
	}
	return f.trashedFileAttr(e)
}

func (f *Folder) trashedFileAttr(e *entry) (Attr, error) {
	if e.kind == Directory || !f.restorable(e) {
		return Attr{}, ErrNotFound
	}
	a := f.entryAttr(e)
	a.ID = trashedFileView(e.id)
	a.Inode, a.Links, a.Volatile, a.ReadOnly = inodeNumber(a.ID), 1, true, true
	return a, nil
}

// listTrash uses the lowest key still to come as its cursor. That key lies
// within the last name listed, which tells whether the plain name is taken.
func (f *Folder) listTrash(dir string, after Cursor, limit int) (list []DirEntry) {
	prefix := trashPrefix(dir) + trashBelowMark
	from := string(after)
	taken, _ := splitTrashKey(from, prefix)
	for skipped := true; skipped && len(list) < limit; {
		skipped = false
		f.scan(prefix, from, func(key string, _ []byte) bool {
			name, mark := splitTrashKey(key, prefix)
			if skipped = mark != trashedFileMark; skipped {
				from, taken = prefix+name+"\x00"+trashedFileMark, name
				list = append(list, DirEntry{name, f.viewDirAttr(f.views.trashDir(joinPath(dir, name))), Cursor(from)})
				return false
			}
			e := f.entryEnding(key)
			if a, err := f.trashedFileAttr(e); err == nil {
				shown := name
				if name == taken {
					shown = olderName(e)
				}
				list, taken = append(list, DirEntry{shown, a, Cursor(key + "\x00")}), name
			}
			return len(list) < limit
		})
	}
	return list
}

// Trashed describes a deleted entry.
type Trashed struct {
	Path   string // where it was
	Entry  string // its path in .trash
	Kind   Kind
	Size   int64
	Device string // deleted it
	Time   Time
	Cursor Cursor
}

// Trash returns up to limit deleted entries, by path, from the one after the cursor.
func (f *Folder) Trash(after Cursor, limit int) ([]Trashed, error) {
	return view(f, func() (list []Trashed, _ error) {
		f.scan(trashTable, string(after), func(key string, _ []byte) bool {
			if e := f.entryEnding(key); f.restorable(e) && len(list) < limit {
				list = append(list, f.describeTrashed(e, Cursor(key+"\x00")))
			}
			return len(list) < limit
		})
		return list, nil
	})
}

func (f *Folder) describeTrashed(e *entry, cursor Cursor) Trashed {
	path, deleted := e.place().Name, e.lastMove()
	t := Trashed{
		Path: path, Entry: joinPath(TrashName, path), Kind: e.kind,
		Device: f.authorName(deleted.stamp), Time: deleted.at, Cursor: cursor,
	}
	if e.kind != Directory {
		t.Size = f.file(e.file).shown().content.Size
		if plain, _ := f.findTrashed(dirName(path), baseName(path)); plain != e {
			t.Entry = joinPath(TrashName, dirName(path), olderName(e))
		}
	}
	return t
}

func (f *Folder) purgeFile(dir, name string) error {
	e, err := f.findTrashed(dir, name)
	switch {
	case err != nil:
		return err
	case e == nil:
		return ErrIsDir
	}
	f.purge(e)
	f.noteEmptied(dir)
	return nil
}

func (f *Folder) purgeDir(dir, name string) error {
	path := joinPath(dir, name)
	switch e, err := f.findTrashed(dir, name); {
	case err != nil:
		return err
	case e != nil:
		return ErrNotDir
	case len(f.listTrash(path, "", 1)) > 0:
		return ErrNotEmpty
	}
	f.eachTrashed(trashPrefix(path)+trashedDirMark, f.purge)
	f.eachTrashed(trashPrefix(path)+trashBelowMark, f.purge) // entries whose file is gone
	delete(f.views.emptied, path)
	f.noteEmptied(dir)
	return nil
}

// purge deletes for good. The record stays until every member has seen it, so
// work that the delete had not seen can still bring the entry back.
func (f *Folder) purge(e *entry) {
	f.hideForGood(e)
	f.happen(happening{action: Purged, entry: e.id, when: f.now()})
}

func (f *Folder) hideForGood(e *entry) {
	e.detail(e.place().Stamp).flags |= purged
	f.touch(e)
	f.touch(f.file(e.file)) // a replica that has reclaimed both must not get the entry alone
	f.replace(e)
}

func (f *Folder) noteEmptied(dir string) {
	for now := f.config.Now(); dir != ""; dir = dirName(dir) {
		f.views.emptied[dir] = now
	}
}
