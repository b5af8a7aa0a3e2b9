package merge

import (
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/local"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
)

// Repairer makes a valid tree of whatever the records say.
type Repairer struct {
	tx     *txn.Tx
	index  *index.Index
	keeper *local.Keeper
}

// NewRepairer returns the repairer of a replica.
func NewRepairer(tx *txn.Tx, ix *index.Index, keeper *local.Keeper) *Repairer {
	return &Repairer{tx, ix, keeper}
}

// Run ends every change, local or received. It breaks cycles and takes back
// deletes that would remove unseen work, until neither is left, since each can
// cause the other. That ends because it only adds undo marks, and deletes that have
// seen all there is. Then it updates the index, which may be read again, and has
// the local entries follow what became of the shared ones.
func (r *Repairer) Run() {
	for r.repair(); r.tx.Err() == nil && r.keeper.Follow(); {
		r.repair()
	}
}

func (r *Repairer) repair() {
	for r.tx.Err() == nil {
		r.breakCycles()
		suspects := r.index.TakeSuspects()
		if len(suspects) == 0 {
			break
		}
		for _, id := range suspects {
			e := r.tx.Entry(id)
			e.ToCheck = false
			if r.spareUnseenWork(e); r.tx.Overflowing() {
				r.breakCycles()
				r.tx.CommitPiece()
			}
		}
	}
	r.index.Update()
}

func (r *Repairer) breakCycles() {
	for _, undo := range r.tx.Tree().Settle() {
		r.repaired(r.tx.Entry(undo.Node))
	}
}

func (r *Repairer) repaired(e *record.Entry) {
	r.tx.Touch(e)
	r.index.EntryChanged(e)
}

func (r *Repairer) spareUnseenWork(e *record.Entry) {
	switch {
	case !e.Exists() || e.IsLocal():
	case e.Deleted():
		if e.UnseenMove() || r.holdsUnseenVersion(e) || r.hasLiveChild(e) {
			r.undelete(e)
		}
	default:
		if g, stands := r.standingDelete(e); stands {
			r.deleteAgain(e, g)
			return
		}
		r.undelete(e)
		if parent := e.Place().Parent; r.index.Live(e) && !record.Fixed(parent) && r.tx.Entry(parent).Deleted() {
			r.undelete(r.tx.Entry(parent))
		}
	}
}

// holdsUnseenVersion reports whether the deleted e is the name under which its
// file must come back: of several, the one deleted last.
func (r *Repairer) holdsUnseenVersion(e *record.Entry) bool {
	x := r.tx.File(e.File)
	return x.UnseenVersion() && r.index.Links.CountLive(x) == 0 && r.index.Links.LastDeleted(x) == e
}

// hasLiveChild looks at the children that are indexed already. The others are
// suspects themselves, and look at their parent.
func (r *Repairer) hasLiveChild(dir *record.Entry) bool {
	return dir.IsDir() && slices.ContainsFunc(r.index.Children(dir), func(child *record.Entry) bool {
		_, goes := r.standingDelete(child)
		return r.index.Live(child) && !goes && !child.IsLocal()
	})
}

// undelete marks as undone every delete that is in force, or that a later move
// has beaten without seeing it.
func (r *Repairer) undelete(e *record.Entry) {
	var deletes []folder.Stamp
	inForce := true
	for _, m := range e.Node.Moves() {
		switch {
		case e.Node.Undone(m.Stamp):
		case m.Parent != crdt.Trash:
			inForce = false
		case inForce || !e.Flagged(m, record.Replaced):
			deletes = append(deletes, m.Stamp)
		}
	}
	if len(deletes) > 0 {
		r.tx.Tree().MergeUndo(crdt.Undo{Node: e.ID, Moves: deletes})
		r.repaired(e)
		r.Revive(r.tx.File(e.File))
	}
}

// grave says how a deleted entry appears in the trash.
type grave struct {
	name  string
	flags record.MoveFlags
	sweep folder.Sweep
}

// unmarkedGrave stands for a delete of e that was reclaimed. The trash does not show it.
func unmarkedGrave(e *record.Entry) grave { return grave{name: e.LastName(), flags: record.Automatic} }

// standingDelete returns a delete of the live e that removes no unseen work, and that
// nobody has acted on. It was taken back for a version which has since left the file or
// been deleted too, or a recorded outcome has a later stamp or has made e anew.
func (r *Repairer) standingDelete(e *record.Entry) (grave, bool) {
	if e.IsDir() || e.UnseenMove() || !r.tx.File(e.File).Dropped() {
		return grave{}, false
	}
	for _, m := range e.Node.Moves() {
		if d := e.Detail(m.Stamp); m.Parent == crdt.Trash && d.Flags&record.Replaced == 0 {
			return grave{m.Name, d.Flags, d.Sweep}, true
		}
	}
	return unmarkedGrave(e), !e.EverDeleted()
}

// deleteAgain quietly repeats a delete.
func (r *Repairer) deleteAgain(e *record.Entry, g grave) {
	e.MarkSeen(true)
	when := e.QuietMoment(crdt.Trash, r.tx.Config.Origin)
	r.tx.Clock.Observe(when.Stamp)
	d, err := e.AddMove(r.tx.Tree(), folder.Name{Dir: crdt.Trash, Name: g.name}, when)
	r.tx.Fail(err)
	d.Flags, d.Sweep = g.flags, g.sweep
	r.repaired(e)
}

// Revive clears the mark that says that x's current version was knowingly
// deleted. Call it when an entry of x comes back, or the next edit elsewhere
// would replace that version without having seen it.
func (r *Repairer) Revive(x *record.File) {
	if v := x.Current(); v != nil {
		v.SetDropped(false)
	}
	r.tx.Touch(x)
	r.index.FileChanged(x)
}
