package edit

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/wants"
)

// moves adds moves to entries. It neither records outcomes nor repairs, so it is
// used only within a step.
type moves struct {
	tx    *txn.Tx
	index *index.Index
	wants *wants.Tracker
}

// attach makes e an entry of x.
func (m *moves) attach(e *record.Entry, x *record.File) {
	e.File, e.Kind = x.ID, x.Kind
	m.index.EntryAdded(e)
}

// insert makes a new entry for x.
func (m *moves) insert(x *record.File, slot folder.Name, when record.Moment) *record.Entry {
	e := m.tx.NewEntry(folder.NodeID(when.Stamp))
	m.attach(e, x)
	m.add(e, slot, when)
	return e
}

// move is a person's move or delete of e. It returns the move's detail.
func (m *moves) move(e *record.Entry, to folder.Name) *record.Detail {
	m.closeNotes(e)
	e.MarkSeen(to.Dir == crdt.Trash)
	top := e.TopStamp()
	top.Time += record.PersonalStep
	return m.add(e, to, m.tx.Clock.After(top))
}

// quietly is a move that any concurrent move or delete by a person beats.
func (m *moves) quietly(e *record.Entry, to folder.Name, flags record.MoveFlags) *record.Detail {
	if to.Dir == crdt.Trash {
		e.MarkSeen(true)
	}
	when := e.QuietMoment(to.Dir, m.tx.Config.Origin)
	m.tx.Clock.Observe(when.Stamp)
	d := m.add(e, to, when)
	d.Flags = flags
	return d
}

// restate moves e quietly to where it is.
func (m *moves) restate(e *record.Entry, flags record.MoveFlags) {
	place := e.Place()
	m.quietly(e, folder.Name{Dir: place.Parent, Name: place.Name}, flags)
}

func (m *moves) add(e *record.Entry, to folder.Name, when record.Moment) *record.Detail {
	d, err := e.AddMove(m.tx.Tree(), to, when)
	m.tx.Fail(err)
	m.tx.Touch(e)
	m.index.EntryChanged(e)
	return d
}

// closeNotes dismisses e's note, and those below it that it stands for.
func (m *moves) closeNotes(e *record.Entry) {
	for queue := []*record.Entry{e}; len(queue) > 0; queue = queue[1:] {
		next := queue[0]
		note, open := next.OpenNote()
		if !open || next != e && note.Parent != crdt.Trash {
			continue
		}
		for _, stamp := range next.Node.Marks() {
			next.Detail(stamp).Flags |= record.Replaced
		}
		m.tx.Touch(next)
		m.index.FlagsChanged(next)
		if note.Parent == crdt.Trash && next.IsDir() {
			queue = append(queue, m.index.Children(next)...)
		}
	}
}

// unlinkVersions precedes the delete of one entry of x. It flags the versions with
// the bytes that the user saw, which may be nil, and reports whether that entry is
// the last. If x has any other version, repair then brings it straight back.
func (m *moves) unlinkVersions(x *record.File, seen *record.Version) (last bool) {
	if last = m.index.Links.CountLive(x) == 1; last {
		m.wants.EndStandIn(x)
	}
	for i := range x.Heads {
		if v := &x.Heads[i]; seen != nil && v.Content == seen.Content {
			v.Unlinked = true
			v.SetDropped(last || v.Dropped())
		}
	}
	m.tx.Touch(x)
	m.index.SurvivalChanged(x)
	return last
}
