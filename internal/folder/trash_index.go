package folder

import (
	"strings"

	"github.com/movefs/movefs/crdt"
)

// A delete's move carries the entry's path as its name. trashTable holds
//
//	(1 name 0)...  0 stamp   a deleted directory
//	(1 name 0)...  2 stamp   anything else
//
// with stamps inverted. So for one path come first the directories deleted
// there, then all that was below it, then the files, each newest first.
const (
	trashedDirMark  = "\x00"
	trashBelowMark  = "\x01"
	trashedFileMark = "\x02"

	maxTrashPathBytes = 4096
	tooDeepName       = "too-deep"
)

// trashPath shortens a path that is too long to be a key.
func trashPath(path string) string {
	if len(path) > maxTrashPathBytes {
		return joinPath(tooDeepName, baseName(path))
	}
	return path
}

func trashPrefix(path string) string {
	if path == "" {
		return trashTable
	}
	return trashTable + trashBelowMark + strings.ReplaceAll(path, "/", "\x00"+trashBelowMark) + "\x00"
}

func invert(s Stamp) Stamp { return Stamp{Time: ^s.Time, Origin: ^s.Origin} }

// indexTrash shows a deleted entry in the trash, and lists it for reclaiming.
func (f *Folder) indexTrash(e *entry) {
	var key string
	var due Time
	if place := e.place(); e.deleted() {
		f.oweAck(e)
		f.oweAck(f.file(e.file))
		if due = atOnce; !e.flagged(place, automatic|purged) {
			mark := trashedFileMark
			if e.kind == Directory {
				mark = trashedDirMark
			}
			key, due = trashPrefix(place.Name)+mark+idString(invert(place.Stamp))+idString(e.id), f.dueNow()
		}
	}
	if key != "" && key == e.trashKey {
		return
	}
	if e.trashKey != "" {
		f.remove(e.trashKey)
	}
	if key != "" {
		f.set(key, present())
	}
	e.trashKey = key
	f.setDue(e, due)
}

// entryEnding returns the entry whose ID ends a key of trashTable or linkTable.
func (f *Folder) entryEnding(key string) *entry {
	return f.entry(idAt(key[max(0, len(key)-idBytes):]))
}

// eachTrashed visits the entries whose keys have the prefix. Visit may write.
func (f *Folder) eachTrashed(prefix string, visit func(*entry)) {
	f.eachKey(prefix, func(key string) { visit(f.entryEnding(key)) })
}

// newestTrashed returns the entry deleted last at a path, of those with the
// given mark that pick accepts, or nil.
func (f *Folder) newestTrashed(path, mark string, pick func(*entry) bool) (found *entry) {
	f.scan(trashPrefix(path)+mark, "", func(key string, _ []byte) bool {
		if e := f.entryEnding(key); f.restorable(e) && pick(e) {
			found = e
		}
		return found == nil
	})
	return found
}

func anyEntry(*entry) bool { return true }

// restorable reports whether e is deleted and still has its file.
func (f *Folder) restorable(e *entry) bool {
	return e.place().Parent == crdt.Trash && (e.kind == Directory || f.file(e.file).shown() != nil)
}

// splitTrashKey returns the name that follows prefix in a key, and the mark after it.
func splitTrashKey(key, prefix string) (name, mark string) {
	name, rest, _ := strings.Cut(key[min(len(key), len(prefix)):], "\x00")
	return name, rest[:min(1, len(rest))]
}

// trashedNames returns the names at or below which something in dir was deleted.
func (f *Folder) trashedNames(dir string) (names []string) {
	prefix := trashPrefix(dir) + trashBelowMark
	f.scan(prefix, "", func(key string, _ []byte) bool {
		if name, _ := splitTrashKey(key, prefix); len(names) == 0 || name != names[len(names)-1] {
			names = append(names, name)
		}
		return true
	})
	return names
}
