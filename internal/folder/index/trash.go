package index

import (
	"strings"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// A delete's move carries the entry's path as its name. TrashTable holds
//
//	(1 name 0)...  0 stamp entry   a deleted directory
//	(1 name 0)...  2 stamp entry   anything else
//
// with stamps inverted. So for one path come first the directories deleted
// there, then all that was below it, then the files, each newest first.

// TrashMark is the byte that follows a path in a key of TrashTable.
type TrashMark string

// The marks.
const (
	TrashedDir   TrashMark = "\x00"
	TrashedBelow TrashMark = "\x01"
	TrashedFile  TrashMark = "\x02"
	TrashedAny   TrashMark = "" // for a prefix that covers all three
)

// TrashPath returns the path under which something that is deleted at path is
// kept. That is another only if path is too long to be a key.
func TrashPath(path string) string {
	if len(path) > record.MaxTrashPathBytes {
		return folder.JoinPath("too-deep", folder.BaseName(path))
	}
	return path
}

// TrashPrefix returns the prefix of the keys that have a path and a mark.
func TrashPrefix(path string, mark TrashMark) string {
	if path == "" {
		return record.TrashTable + string(mark)
	}
	const below = string(TrashedBelow)
	return record.TrashTable + below + strings.ReplaceAll(path, "/", "\x00"+below) + "\x00" + string(mark)
}

// SplitTrashKey returns the name that follows prefix in a key, and the mark after it.
func SplitTrashKey(key, prefix string) (name string, mark TrashMark) {
	name, rest, _ := strings.Cut(key[min(len(key), len(prefix)):], "\x00")
	return name, TrashMark(rest[:min(1, len(rest))])
}

// listTrashed shows a deleted entry in the trash, and lists it for reclaiming.
func (ix *Index) listTrashed(e *record.Entry) {
	var key string
	var due folder.Time
	if place := e.Place(); e.Deleted() {
		if !e.IsLocal() {
			ix.tx.OweAck(e)
			ix.tx.OweAck(ix.tx.File(e.File))
		}
		if due = record.AtOnce; !e.Flagged(place, record.Automatic|record.Purged) {
			mark := TrashedFile
			if e.IsDir() {
				mark = TrashedDir
			}
			key, due = TrashPrefix(place.Name, mark)+record.NewestFirst(place.Stamp)+record.IDString(e.ID), ix.tx.DueNow()
		}
	}
	ix.listBuried(e)
	if key != "" && key == e.TrashKey {
		return // its retention goes on
	}
	ix.tx.MoveKey(e.TrashKey, key)
	e.TrashKey = key
	ix.tx.SetDue(e, due)
}
