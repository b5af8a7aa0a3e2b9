package edit

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/judge"
	"github.com/movefs/movefs/internal/folder/record"
)

// Calls makes the edits that programs mean by their system calls. It has each new
// name judged by the ignore rules, and puts together the calls of one process:
//
//   - taking a regular file's name away and giving it to a newly made file is a save;
//   - linking a file and unlinking its old name is a move.
//
// Each call takes effect as it comes, and the last one takes back what the others
// did. The callers have checked the names as POSIX requires.
type Calls struct {
	ed    *Editor
	saver saver
	judge *judge.Judge

	created   recent[folder.NodeID, struct{}] // regular files
	vacated   recent[folder.Name, vacancy]
	linked    recent[folder.NodeID, linking]      // by file
	leftovers recent[folder.NodeID, folder.Stamp] // the files that saves left to the old bytes, and their versions
}

// linking is a name that a process has given to a file by link.
type linking struct {
	entry folder.NodeID
	place folder.Stamp
	saved bool // that was a save, so the entry is older than the file's other names
}

// NewCalls returns the calls of a replica.
func NewCalls(ed *Editor, j *judge.Judge) *Calls { return &Calls{ed: ed, saver: saver{ed}, judge: j} }

// Expire gives back the memory of calls that no later one can continue.
func (c *Calls) Expire() {
	c.created.expire(c.now())
	c.vacated.expire(c.now())
	c.linked.expire(c.now())
	c.leftovers.expire(c.now())
}

func (c *Calls) now() folder.Time { return c.ed.tx.Config.Now() }

// Create makes a file of any kind in a free slot, and returns its ID.
func (c *Calls) Create(slot folder.Name, n folder.NewFile) folder.NodeID {
	if n.Kind == folder.Regular && !n.Local {
		if s, ok := c.saveAt(slot, nil, n.By); ok {
			c.noteLeftover(c.saver.byCreating(s, n), n.By)
			return s.target.File
		}
	}
	n.Local = n.Local || c.judge.Local(slot, n.Kind == folder.Directory)
	id := c.ed.Create(slot, n).File
	if n.Kind == folder.Regular && !n.Local {
		c.created.note(id, n.By, c.now(), struct{}{})
	}
	return id
}

// accepts reports whether giving the name of s to source is that save.
func (c *Calls) accepts(s save, source *record.Entry, by folder.Caller) bool {
	_, justMade := c.created.recall(source.File, by, c.now())
	return c.saver.accepts(s, source, justMade, by)
}

// Link gives x a further name, in a free slot, and returns the ID that its inode then has.
func (c *Calls) Link(x *record.File, slot folder.Name, by folder.Caller) folder.NodeID {
	if s, ok := c.saveAt(slot, nil, by); ok {
		if names := c.ed.index.Links.AllLive(x); len(names) > 0 && c.accepts(s, names[0], by) {
			c.noteLeftover(c.saver.from(s, names[0], keepSource, by), by)
			c.linked.note(s.target.File, by, c.now(), linking{s.target.ID, s.target.Place().Stamp, true})
			return s.target.File
		}
	}
	e := c.ed.link(x, slot, c.judge.Local(slot, false))
	c.linked.note(e.File, by, c.now(), linking{entry: e.ID, place: e.Place().Stamp})
	return e.File
}

// Unlink deletes a name of anything but a directory.
func (c *Calls) Unlink(e *record.Entry, by folder.Caller) {
	ed := c.ed
	link, saved := c.linkBeside(e, by)
	switch {
	case link != nil && saved:
		ed.step(subject{moved: [2]move{{entry: e}}}, func() { ed.moves.dissolve(e) })
	case link != nil:
		defer c.vacate(e, by)()
		ed.step(subject{moved: [2]move{{entry: e}, {entry: link}}}, func() {
			ed.moves.dissolve(link)
			ed.moves.move(e, link.Slot)
		})
	case c.isLeftover(e, by): // its bytes are in the history of the saved file
		c.vacated.forget(e.Slot)
		ed.delete(e, by, record.Automatic)
	default:
		defer c.vacate(e, by)()
		ed.Delete(e, by)
	}
}

// linkBeside returns the other shared name that the caller has just given to e's file,
// or nil, and whether that was a save.
func (c *Calls) linkBeside(e *record.Entry, by folder.Caller) (link *record.Entry, saved bool) {
	l, ok := c.linked.recall(e.File, by, c.now())
	if !ok || l.entry == e.ID || e.IsLocal() || folder.IsLocal(l.entry) {
		return nil, false
	}
	if link = c.ed.tx.Entry(l.entry); link.Place().Stamp != l.place || !c.saver.hasItsName(link) {
		return nil, false
	}
	return link, l.saved
}

func (c *Calls) noteLeftover(left *record.File, by folder.Caller) {
	if left != nil && !left.IsLocal() {
		c.leftovers.note(left.ID, by, c.now(), left.Heads[0].Stamp)
	}
}

func (c *Calls) isLeftover(e *record.Entry, by folder.Caller) bool {
	version, ok := c.leftovers.recall(e.File, by, c.now())
	x := c.ed.tx.File(e.File)
	return ok && !e.IsLocal() && len(x.Heads) == 1 && x.Heads[0].Stamp == version
}

// Rename moves e to a slot, in place of target if that is not nil.
func (c *Calls) Rename(e *record.Entry, slot folder.Name, target *record.Entry, by folder.Caller) error {
	defer c.vacate(e, by)()
	s, replaces := c.saveAt(slot, target, by)
	switch {
	case replaces && !by.Refreshes.IsZero() && e.Kind == folder.Regular && (s.seen == nil || s.seen.Stamp != by.Refreshes):
		c.ed.delete(e, by, record.Automatic) // what it refreshes has been replaced meanwhile
		return nil
	case replaces && c.accepts(s, e, by):
		c.noteLeftover(c.saver.from(s, e, dropSource, by), by)
		return nil
	}
	return c.ed.move(e, slot, target, c.sideOf(e, slot, target), by)
}

// Local reports whether what takes a slot, in place of target if that is not nil, is local.
// A name that is shared stays so, whatever the rules have come to say.
func (c *Calls) Local(slot folder.Name, target *record.Entry, isDir bool) bool {
	return (target == nil || target.IsLocal()) && c.judge.Local(slot, isDir)
}

// sideOf is Local for a move of e, which in _conflicts stays what it is.
func (c *Calls) sideOf(e *record.Entry, slot folder.Name, target *record.Entry) (local bool) {
	if slot.Dir == crdt.Conflict {
		return e.IsLocal()
	}
	return c.Local(slot, target, e.IsDir())
}

// Exchange swaps the names of two entries.
func (c *Calls) Exchange(a, b *record.Entry, by folder.Caller) error {
	for _, pair := range [...][2]*record.Entry{{a, b}, {b, a}} {
		source, target := pair[0], pair[1]
		if s, ok := c.saveAt(target.Slot, target, by); ok && s.seen != nil && c.accepts(s, source, by) {
			s.oldName, s.oldNameLocal = source.Slot, c.sideOf(target, source.Slot, source)
			c.noteLeftover(c.saver.from(s, source, dropSource, by), by)
			return nil
		}
	}
	return c.ed.exchange(a, b, c.sideOf(a, b.Slot, b), c.sideOf(b, a.Slot, a), by)
}

// vacancy is a name that a process has taken from a shared regular file.
type vacancy struct {
	entry  folder.NodeID
	after  folder.Stamp // the entry's later moves took it away
	newest folder.Stamp // of the file's versions then
	seen   *record.Version
}

// vacate is called before e loses its name, and its result afterwards.
func (c *Calls) vacate(e *record.Entry, by folder.Caller) (done func()) {
	slot := e.Slot
	if by.Sweep == 0 || e.IsLocal() || e.Kind != folder.Regular || slot.Name == "" {
		return func() {}
	}
	c.saver.keepPlace(e)
	x := c.ed.tx.File(e.File)
	v := vacancy{e.ID, e.TopStamp(), x.NewestStamp(), seenVersion(x, by.Held)}
	return func() { c.vacated.note(slot, by, c.now(), v) }
}

// saveAt reports whether giving a slot to a newly made file is a save: of target, or if
// that is nil, of the file from which the caller has just taken the name.
func (c *Calls) saveAt(slot folder.Name, target *record.Entry, by folder.Caller) (save, bool) {
	if target != nil {
		return c.saver.over(target, by)
	}
	if v, ok := c.vacated.recall(slot, by, c.now()); ok {
		return c.saver.into(slot, v)
	}
	return save{}, false
}
