package folder

import (
	"fmt"
	"slices"

	"github.com/movefs/movefs/crdt"
)

// Action says what an Event did.
type Action string

// The actions.
const (
	Created  Action = "create"
	Edited   Action = "edit"
	Changed  Action = "attr" // mode, owner, times or extended attributes
	Moved    Action = "move"
	Deleted  Action = "delete"
	Revived  Action = "restore"
	Undone   Action = "undo" // the device's move or delete was taken back
	Purged   Action = "purge"
	CaughtUp Action = "catch-up" // more changes than are worth listing; look at everything
)

// Event is one change, as people and watchers see it.
type Event struct {
	Time   Time
	Device string
	Action Action
	Path   string
	To     string // for a move
}

// maxEvents bounds the events of one transaction.
const maxEvents = 50_000

// happening is an Event whose paths wait for the index to settle.
type happening struct {
	action Action
	when   moment
	entry  NodeID
	file   NodeID
	from   Name
}

func (f *Folder) happen(h happening) {
	if len(f.tx.happenings) <= maxEvents {
		f.tx.happenings = append(f.tx.happenings, h)
	}
}

// noteMove compares an entry's place with the one that the index has.
func (f *Folder) noteMove(e *entry) {
	place := e.place()
	if !e.exists() {
		return
	}
	if !e.placedBy.IsZero() || e.isHardLink() || f.file(e.file).links.any() {
		f.tx.news.Changes.Files = append(f.tx.news.Changes.Files, e.file)
	}
	if place.Stamp == e.placedBy {
		if note, open := e.openNote(); open && !e.listed { // taken back as it arrived
			f.happen(happening{action: Undone, when: moment{note.Stamp, f.config.Now()}, entry: e.id})
		}
		return
	}
	h := happening{action: Moved, when: e.lastMove(), entry: e.id, from: f.formerName(e)}
	switch {
	case place.Stamp.Compare(e.placedBy) < 0:
		h.action, h.when = Undone, moment{e.placedBy, f.config.Now()}
		if e.detail(e.placedBy).flags&(replaced|automatic) != 0 {
			h.action = Moved
		}
	case e.flagged(place, automatic) || e.slot == Name{place.Parent, place.Name}:
		return
	case e.deleted():
		h.action = Deleted
	case e.placedBy.IsZero():
		h.action = Created
		if insert := e.detail(Stamp(e.id)); insert.at != 0 {
			h.when = moment{insert.stamp, insert.at}
		}
	case e.due != 0:
		h.action = Revived
	}
	f.happen(h)
}

// formerName returns the name that the index has for e, in _conflicts too.
func (f *Folder) formerName(e *entry) Name {
	for _, m := range e.node.Moves() {
		if m.Stamp == e.placedBy && m.Parent == crdt.Conflict {
			return Name{crdt.Conflict, f.itemName(item{id: e.id, name: m.Name, cause: e.detail(m.Stamp).cause})}
		}
	}
	return e.slot
}

func (f *Folder) noteFile(x *file, action Action, when moment) {
	f.tx.news.Changes.Files = append(f.tx.news.Changes.Files, x.id)
	if !when.stamp.IsZero() {
		f.happen(happening{action: action, when: when, file: x.id})
	}
}

// report turns the transaction's happenings into events, in the order they were made.
func (f *Folder) report() {
	happenings := f.tx.happenings
	f.tx.happenings = nil
	if len(happenings) > maxEvents {
		f.tx.news.Events = []Event{{Time: f.config.Now(), Device: f.authorName(Stamp{Origin: f.config.Origin}), Action: CaughtUp, To: fmt.Sprintf("over %d changes", maxEvents)}}
		return
	}
	slices.SortStableFunc(happenings, func(a, b happening) int { return a.when.stamp.Compare(b.when.stamp) })
	for _, h := range happenings {
		if event, ok := f.event(h); ok {
			f.tx.news.Events = append(f.tx.news.Events, event)
		}
	}
}

func (f *Folder) event(h happening) (Event, bool) {
	event := Event{Time: h.when.at, Device: f.authorName(h.when.stamp), Action: h.action}
	switch {
	case !h.file.IsZero():
		e := f.anyLink(f.file(h.file))
		if e == nil || e.deleted() && e.flagged(e.place(), automatic) {
			return event, false
		}
		event.Path = f.homePath(e.id)
	case h.action == Deleted || h.action == Purged || h.action == Created:
		event.Path = f.homePath(h.entry)
	case h.action == Undone || h.from.Dir.IsZero():
		event.Path = f.pathOf(h.entry)
	case h.from.Dir == crdt.Conflict:
		event.Path, event.To = joinPath(ConflictsName, h.from.Name), f.pathOf(h.entry)
	default:
		event.Path, event.To = joinPath(f.homePath(h.from.Dir), h.from.Name), f.pathOf(h.entry)
	}
	return event, true
}
