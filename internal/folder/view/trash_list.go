package view

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
)

func (v *Trash) lookup(dir, name string) (folder.Attr, error) {
	e, err := v.Find(dir, name)
	switch {
	case err != nil:
		return folder.Attr{}, err
	case e == nil:
		return v.dirAttr(dir, name), nil
	}
	return v.attrs.ofTrashedFile(e)
}

func (v *Trash) dirAttr(dir, name string) folder.Attr {
	return v.attrs.ofViewDir(v.ids.ofTrashDir(folder.JoinPath(dir, name)))
}

// List returns up to limit names of a directory in the trash. Its cursor is the
// lowest key still to come. That key lies within the last name listed, which
// tells whether the plain name is taken.
func (v *Trash) List(dir string, after folder.Cursor, limit int) (list []folder.DirEntry) {
	prefix := index.TrashPrefix(dir, index.TrashedBelow)
	from := string(after)
	taken, _ := index.SplitTrashKey(from, prefix)
	for skipped := true; skipped && len(list) < limit; {
		skipped = false
		v.tx.Scan(prefix, from, func(key string, _ []byte) bool {
			name, mark := index.SplitTrashKey(key, prefix)
			if skipped = mark != index.TrashedFile; skipped { // a directory; go on after all that is below it
				from, taken = index.TrashPrefix(folder.JoinPath(dir, name), index.TrashedFile), name
				list = append(list, folder.DirEntry{Name: name, Attr: v.dirAttr(dir, name), Cursor: folder.Cursor(from)})
				return false
			}
			e := v.tx.Entry(record.LastID(key))
			if a, err := v.attrs.ofTrashedFile(e); err == nil {
				shown := name
				if name == taken {
					shown = olderName(e)
				}
				list, taken = append(list, folder.DirEntry{Name: shown, Attr: a, Cursor: folder.Cursor(key + "\x00")}), name
			}
			return len(list) < limit
		})
	}
	return list
}

// Page describes up to limit deleted entries, by path, from the one after the cursor.
func (v *Trash) Page(after folder.Cursor, limit int) (list []folder.Trashed) {
	v.tx.Scan(record.TrashTable, string(after), func(key string, _ []byte) bool {
		if e := v.tx.Entry(record.LastID(key)); v.restorable(e) && len(list) < limit {
			list = append(list, v.describe(e, folder.Cursor(key+"\x00")))
		}
		return len(list) < limit
	})
	return list
}

func (v *Trash) describe(e *record.Entry, cursor folder.Cursor) folder.Trashed {
	path, deleted := e.Place().Name, e.LastMove()
	t := folder.Trashed{
		Path: path, Entry: folder.JoinPath(folder.TrashName, path), Kind: e.Kind,
		Device: v.tx.AuthorName(v.tx.Credited(e.ID, deleted.Stamp)), Time: deleted.At, Cursor: cursor,
	}
	if !e.IsDir() {
		t.Size = v.tx.File(e.File).Shown().Content.Size
		if plain, _ := v.Find(folder.DirName(path), folder.BaseName(path)); plain != e {
			t.Entry = folder.JoinPath(folder.TrashName, folder.DirName(path), olderName(e))
		}
	}
	return t
}
