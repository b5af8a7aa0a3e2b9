package view

import (
	"strconv"
	"strings"
	"time"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
)

// Trash shows deleted entries at the paths that they had.
//
// A former path is a directory if one was deleted at it or anything below it, and
// otherwise the file deleted there last. Earlier files have olderInfix and the
// time of their delete in their names, and a tag, since two devices can delete at
// one time.
type Trash struct {
	source
	ids   *IDs
	attrs *Attrs
	// emptied holds when each directory here last lost an item. One that only leads
	// to deleted things vanishes with the last of them, yet rm -r has still to
	// remove it, so it can be looked up for emptiedFor.
	emptied map[string]folder.Time
}

const (
	olderInfix     = "deleted-"
	olderTagLength = 4
	emptiedFor     = folder.Time(10 * time.Second)
)

func olderName(e *record.Entry) string {
	place := e.Place()
	return WithInfix(folder.BaseName(place.Name), "."+olderInfix+strconv.FormatUint(place.Stamp.Time, 36)+index.Tag(e.ID)[:olderTagLength])
}

// Pick says which deleted entries are meant.
type Pick func(*record.Entry) bool

// Any picks every entry.
func Any(*record.Entry) bool { return true }

// Each visits the entries that have a former path and a mark. Visit may write.
func (v *Trash) Each(path string, mark index.TrashMark, visit func(*record.Entry)) {
	v.tx.EachKey(index.TrashPrefix(path, mark), func(key string) { visit(v.tx.Entry(record.LastID(key))) })
}

// Count counts the entries that were deleted at or below a path.
func (v *Trash) Count(path string) (n int) {
	v.tx.EachKey(index.TrashPrefix(path, index.TrashedAny), func(string) { n++ })
	return n
}

// Restorable reports whether e is deleted and still has its file.
func (v *Trash) Restorable(e *record.Entry) bool { return v.restorable(e) }

// Newest returns the entry deleted last of those that have a former path and a
// mark, and that pick accepts, or nil.
func (v *Trash) Newest(path string, mark index.TrashMark, pick Pick) (found *record.Entry) {
	v.tx.Scan(index.TrashPrefix(path, mark), "", func(key string, _ []byte) bool {
		if e := v.tx.Entry(record.LastID(key)); v.restorable(e) && pick(e) {
			found = e
		}
		return found == nil
	})
	return found
}

// Names returns the names at or below which something in dir was deleted.
func (v *Trash) Names(dir string) (names []string) {
	prefix := index.TrashPrefix(dir, index.TrashedBelow)
	v.tx.Scan(prefix, "", func(key string, _ []byte) bool {
		if name, _ := index.SplitTrashKey(key, prefix); len(names) == 0 || name != names[len(names)-1] {
			names = append(names, name)
		}
		return true
	})
	return names
}

// Find returns the file that has a name in a directory of the trash, or nil if
// that name is a directory.
func (v *Trash) Find(dir, name string) (*record.Entry, error) {
	path := folder.JoinPath(dir, name)
	if len(path) > record.MaxTrashPathBytes {
		return nil, folder.ErrNotFound
	}
	if key := v.tx.First(index.TrashPrefix(path, index.TrashedAny)); key != "" {
		if !strings.HasPrefix(key, index.TrashPrefix(path, index.TrashedFile)) {
			return nil, nil
		}
		if e := v.Newest(path, index.TrashedFile, Any); e != nil {
			return e, nil
		}
	}
	if e := v.findOlder(dir, name); e != nil {
		return e, nil
	}
	if at, ok := v.emptied[path]; ok && v.tx.Config.Now()-at < emptiedFor {
		return nil, nil
	}
	return nil, folder.ErrNotFound
}

// findOlder returns the file whose olderName is name, or nil.
func (v *Trash) findOlder(dir, name string) (found *record.Entry) {
	for _, part := range infixCandidates(name) {
		digits, ok := strings.CutPrefix(part, olderInfix)
		deleted, err := strconv.ParseUint(digits[:max(0, len(digits)-olderTagLength)], 36, 64)
		cut := strings.LastIndex(name, "."+part)
		if !ok || err != nil || cut < 0 {
			continue
		}
		prefix := index.TrashPrefix(folder.JoinPath(dir, name[:cut]+name[cut+1+len(part):]), index.TrashedFile) + record.UintString(^deleted)
		if len(name) > folder.MaxNameBytes-8 { // the stem may have been shortened
			prefix = index.TrashPrefix(dir, index.TrashedBelow) + name[:cut]
		}
		v.tx.Scan(prefix, "", func(key string, _ []byte) bool {
			if e := v.tx.Entry(record.LastID(key)); !e.IsDir() && folder.DirName(e.Place().Name) == dir && olderName(e) == name {
				found = e
			}
			return found == nil
		})
	}
	return found
}

// Taken notes that the user took something out of dir, or deleted it there.
func (v *Trash) Taken(dir, name string) {
	delete(v.emptied, folder.JoinPath(dir, name))
	for now := v.tx.Config.Now(); dir != ""; dir = folder.DirName(dir) {
		v.emptied[dir] = now
	}
}
