package edit

import (
	"cmp"
	"fmt"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
	"github.com/movefs/movefs/internal/folder/wants"
)

// errSharedInLocal is the last guard against a record that no other device would accept.
var errSharedInLocal = fmt.Errorf("%w: something shared cannot be put in a local directory", folder.ErrInvalid)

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

// insert makes an entry for x, with an ID that is new.
func (m *moves) insert(id folder.NodeID, x *record.File, slot folder.Name, when record.Moment) *record.Entry {
	e := m.tx.NewEntry(id)
	m.attach(e, x)
	m.add(e, slot, when)
	return e
}

// insertLink makes a further entry for x, local or shared.
func (m *moves) insertLink(x *record.File, slot folder.Name, local bool) *record.Entry {
	when := m.tx.Clock.Next()
	if local {
		return m.insert(m.tx.NewLocalID(), x, slot, when)
	}
	return m.insert(folder.NodeID(when.Stamp), x, slot, when)
}

// name gives a name to a copy that was just made. A directory is then where it was
// made, and merges like any new one. A file is as old as its inode, so it counts as moved.
func (m *moves) name(x *record.File, slot folder.Name) *record.Entry {
	if m.tx.Entry(x.ID).Exists() {
		return m.insertLink(x, slot, x.IsLocal())
	}
	x.Name = slot.Name
	when := m.tx.Clock.Next()
	if x.Kind == folder.Directory && !x.IsLocal() {
		when.Stamp = folder.Stamp(x.ID)
	}
	return m.insert(x.ID, x, slot, when)
}

// dissolve deletes a hard link without a trace, and says nothing of the file's versions.
func (m *moves) dissolve(e *record.Entry) {
	m.closeNotes(e)
	m.quietly(e, folder.Name{Dir: crdt.Trash, Name: e.LastName()}, record.Automatic)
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
func (m *moves) restate(e *record.Entry, flags record.MoveFlags) *record.Detail {
	place := e.Place()
	return m.quietly(e, folder.Name{Dir: place.Parent, Name: place.Name}, flags)
}

// add gives a move into _conflicts the cause of something that was put there, with no
// rival. The caller may know a better one.
func (m *moves) add(e *record.Entry, to folder.Name, when record.Moment) *record.Detail {
	if folder.IsLocal(to.Dir) && !e.IsLocal() {
		m.tx.Fail(errSharedInLocal)
	}
	cause := record.Cause{Kind: folder.DeleteConflict, Parent: crdt.Root, Lost: when.Stamp}
	if to.Dir == crdt.Conflict && len(e.Node.Moves()) > 0 && !e.Deleted() {
		cause.Parent = cmp.Or(view.FormerDirectory(e), crdt.Root)
	}
	d, err := e.AddMove(m.tx.Tree(), to, when)
	if m.tx.Fail(err); to.Dir == crdt.Conflict {
		d.Cause = cause
	}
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
// the bytes that the user saw, which may be nil. If that entry is the last and x has
// any other version, repair then brings it straight back.
func (m *moves) unlinkVersions(x *record.File, seen *record.Version) {
	last := m.index.Links.CountLive(x) == 1
	if last {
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
}
