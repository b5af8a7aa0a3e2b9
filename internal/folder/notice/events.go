package notice

import (
	"fmt"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
)

// maxEvents bounds the events of one transaction.
const maxEvents = 50_000

// events turns the records of a transaction into the lines of the log.
type events struct {
	tx         *txn.Tx
	index      *index.Index
	views      *view.Views
	happenings []happening
}

// happening is an event without its paths. Those are known only at the end of the
// transaction, when the directories above have their places too.
type happening struct {
	action folder.Action
	when   record.Moment
	entry  folder.NodeID // or else
	file   folder.NodeID
	from   folder.Name
}

func (ev *events) add(h happening) {
	if len(ev.happenings) <= maxEvents {
		ev.happenings = append(ev.happenings, h)
	}
}

// note compares a record with what storage has of it.
func (ev *events) note(r record.Record) {
	if record.IsLocal(r) {
		return
	}
	switch r := r.(type) {
	case *record.Entry:
		if r.Exists() {
			ev.noteMove(r)
			ev.notePurge(r)
		}
	case *record.File:
		ev.noteFile(r)
	}
}

func (ev *events) noteMove(e *record.Entry) {
	place, was := e.Place(), &e.Was
	if e.PlacedBy == was.PlacedBy {
		if note, open := e.OpenNote(); open && e.Listed && !was.Listed { // taken back as it arrived
			ev.add(happening{action: folder.Undone, when: ev.now(note.Stamp), entry: e.ID})
		}
		return
	}
	h := happening{action: folder.Moved, when: e.LastMove(), entry: e.ID, from: ev.formerName(e)}
	switch {
	case place.Stamp.Compare(was.PlacedBy) < 0:
		if h.when = ev.now(was.PlacedBy); e.Detail(was.PlacedBy).Flags&(record.Replaced|record.Automatic) == 0 {
			h.action = folder.Undone
		}
	case e.Flagged(place, record.Automatic) || h.from == folder.Name{Dir: place.Parent, Name: place.Name}:
		return
	case e.Deleted():
		h.action = folder.Deleted
	case h.from.Dir == crdt.Conflict:
	case was.PlacedBy.IsZero():
		h.action = folder.Created
		if insert := e.Detail(folder.Stamp(e.ID)); insert.At != 0 {
			h.when = record.Moment{Stamp: insert.Stamp, At: insert.At}
		}
	case was.InTrash:
		h.action = folder.Revived
	}
	ev.add(h)
}

// now dates something that has no time of its own, such as an undo mark.
func (ev *events) now(stamp folder.Stamp) record.Moment {
	return record.Moment{Stamp: stamp, At: ev.tx.Config.Now()}
}

// formerName returns the name that this device showed for e before its last move.
// Taking something out of _conflicts first records that it was there.
func (ev *events) formerName(e *record.Entry) folder.Name {
	for _, m := range e.Node.Moves() {
		recordedNow := m.Stamp.Origin == ev.tx.Config.Origin && m.Stamp.Compare(e.Was.PlacedBy) > 0
		if m.Parent == crdt.Conflict && (m.Stamp == e.Was.PlacedBy || recordedNow) {
			name := ev.views.Items.Name(view.Item{ID: e.ID, Name: m.Name, Cause: e.Detail(m.Stamp).Cause})
			return folder.Name{Dir: crdt.Conflict, Name: name}
		}
	}
	return e.Was.Slot
}

// notePurge credits a purge, which has no stamp, to the origin of the entry's new dot.
func (ev *events) notePurge(e *record.Entry) {
	if !e.Was.Exists || e.Was.Purged || !e.Flagged(e.Place(), record.Purged) {
		return
	}
	origin := ev.tx.Config.Origin
	if i := slices.IndexFunc(e.Dots, func(d folder.Dot) bool { return !slices.Contains(e.Was.Dots, d) }); i >= 0 {
		origin = e.Dots[i].Origin
	}
	ev.add(happening{action: folder.Purged, when: ev.now(ev.tx.Clock.Latest(origin)), entry: e.ID})
}

// noteFile leaves out the attributes that a local save, or a kept version, brings
// along with its content.
func (ev *events) noteFile(x *record.File) {
	brought := false
	for i := range x.Heads {
		v := &x.Heads[i]
		if slices.Contains(x.Was.Heads, v.Stamp) {
			continue
		}
		if brought = x.Touched; !v.Blank && folder.NodeID(v.Stamp) != x.ID {
			ev.add(happening{action: folder.Edited, when: v.Made(), file: x.ID})
		}
	}
	if changed := x.LastChange(); changed.Stamp.Compare(x.Was.LastChange) > 0 && !brought {
		ev.add(happening{action: folder.Changed, when: changed, file: x.ID})
	}
}

// report turns the happenings into events, in the order in which they were made.
func (ev *events) report() (list []folder.Event) {
	if len(ev.happenings) > maxEvents {
		return []folder.Event{{
			Time: ev.tx.Config.Now().Std(), Device: ev.tx.AuthorName(folder.Stamp{Origin: ev.tx.Config.Origin}),
			Action: folder.CaughtUp, To: fmt.Sprintf("over %d changes", maxEvents),
		}}
	}
	slices.SortStableFunc(ev.happenings, func(a, b happening) int { return a.when.Stamp.Compare(b.when.Stamp) })
	for _, h := range ev.happenings {
		if event, ok := ev.describe(h); ok {
			list = append(list, event)
		}
	}
	return list
}

func (ev *events) describe(h happening) (folder.Event, bool) {
	event, paths := folder.Event{Time: h.when.At.Std(), Device: ev.tx.AuthorName(h.when.Stamp), Action: h.action}, ev.views.Paths
	switch {
	case !h.file.IsZero():
		e := ev.index.Links.Any(ev.tx.File(h.file))
		if e == nil || e.Deleted() && e.Flagged(e.Place(), record.Automatic) {
			return event, false
		}
		event.Path = paths.Home(e.ID)
	case h.action == folder.Deleted || h.action == folder.Purged || h.action == folder.Created:
		event.Path = paths.Home(h.entry)
	case h.action == folder.Undone || h.from.Dir.IsZero():
		event.Path = paths.OfEntry(h.entry)
	case h.from.Dir == crdt.Conflict:
		event.Path, event.To = folder.JoinPath(folder.ConflictsName, h.from.Name), paths.OfEntry(h.entry)
	default:
		event.Path, event.To = folder.JoinPath(paths.Home(h.from.Dir), h.from.Name), paths.OfEntry(h.entry)
	}
	return event, true
}
