package restore

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
)

// The trash shows what was deleted in _conflicts at the path that it came from, which is
// its rival's too. So those entries are restored first, by where they were and not by path.

// formerPlace returns the move that was in force before e was deleted.
func formerPlace(e *record.Entry) (crdt.Move, bool) {
	for _, m := range e.Node.Moves() {
		if m.Parent != crdt.Trash && !e.Node.Undone(m.Stamp) {
			return m, true
		}
	}
	return crdt.Move{}, false
}

// keepAgain brings the picked entries at or below a path back into _conflicts, if they
// were deleted there, with all that was in them.
func (w *walk) keepAgain(path string) {
	inside := map[folder.NodeID][]*record.Entry{}
	w.views.Trash.Each(path, index.TrashedAny, func(e *record.Entry) {
		if was, known := formerPlace(e); known && w.pick(e) && w.views.Trash.Restorable(e) {
			inside[was.Parent] = append(inside[was.Parent], e)
		}
	})
	for queue := inside[crdt.Conflict]; len(queue) > 0; queue = queue[1:] {
		e := queue[0]
		was, _ := formerPlace(e)
		slot := folder.Name{Dir: w.index.HostOf(was.Parent), Name: was.Name}
		switch {
		case !e.Deleted(): // it is local, and came back with its directory
			continue
		case was.Parent == crdt.Conflict:
			w.editor.KeepAgain(e, was)
		case was.Name == "" || w.index.Holder(slot) == nil:
			w.editor.BringBack(e, slot, folder.Stamp{})
		default:
			continue
		}
		if w.entries++; !e.IsDir() {
			w.files++
		}
		queue = append(queue, inside[e.ID]...)
	}
}
