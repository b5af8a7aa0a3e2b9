package edit

import (
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/merge"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
	"github.com/movefs/movefs/internal/folder/wants"
)

// outcomes writes down what is otherwise only derived. Who lost a name or an edit,
// and which directories are one, follows from the records. A local change could
// alter the answer: deleting f must not uncover the other f, and a merged
// directory must move as a whole. So the answer is recorded first, in the same
// transaction, by moves that anything a person did meanwhile beats.
type outcomes struct {
	tx       *txn.Tx
	index    *index.Index
	wants    *wants.Tracker
	items    *view.Items
	repairer *merge.Repairer
	moves    *moves
}

// subject says what a step is about to change. Any field may be zero.
type subject struct {
	item      *view.Item      // leaves _conflicts, or is changed there
	moved     [2]move         // leave their names
	deleted   *record.Entry   // goes to the trash, with the directories merged into it
	seen      *record.Version // of deleted's file, which goes with it
	rewritten *record.File    // gets other bytes
}

// move is an entry, and the directory that it is going to.
type move struct {
	entry *record.Entry
	into  folder.NodeID
}

func (o *outcomes) record(s subject) {
	switch {
	case s.item == nil:
	case s.item.Entry != nil:
		o.recordLoss(s.item.Entry)
	default:
		o.splitOff(*s.item)
		o.repairer.Run()
	}
	for _, m := range s.moved {
		if m.entry != nil {
			o.recordClash(m.entry, true)
			o.recordLossesAbove(m)
		}
	}
	if s.deleted != nil {
		o.recordClash(s.deleted, false)
		o.recordEdits(o.tx.File(s.deleted.File), s.seen)
	}
	if s.rewritten != nil {
		o.index.Links.EachLive(s.rewritten, o.recordEqualFiles)
	}
}

// recordClash records the outcome for every entry on e's side of the line that lost e's name.
// Directories that have merged there are left as they are unless withGuests is set.
func (o *outcomes) recordClash(e *record.Entry, withGuests bool) {
	if e.Slot.Name == "" {
		return
	}
	claimants := o.index.Rivals(e.Slot, e.IsLocal())
	if len(claimants) < 2 {
		return
	}
	var recordings []func() // recording one outcome would change how the next is derived
	for _, loser := range claimants[1:] {
		switch it, kept := o.items.Kept(loser); {
		case kept:
			recordings = append(recordings, func() { o.moveToConflicts(it) })
		case !loser.IsDir():
			recordings = append(recordings, func() { o.dropHidden(loser) })
		case withGuests:
			recordings = append(recordings, func() { o.moves.quietly(loser, folder.Name{Dir: claimants[0].ID}, record.Automatic) })
		}
	}
	for _, record := range recordings {
		record()
	}
	o.repairer.Run()
}

// recordEqualFiles is for an edit of e, which would make equal files differ.
func (o *outcomes) recordEqualFiles(e *record.Entry) {
	if !e.Slot.Dir.IsZero() && slices.ContainsFunc(o.index.Claimants(e.Slot), o.index.Hidden) {
		o.recordClash(e, true)
	}
}

// recordLoss makes an entry that _conflicts shows a child of the conflict node.
func (o *outcomes) recordLoss(e *record.Entry) {
	o.recordClash(e, true)
	if it, kept := o.items.Kept(e); kept && e.Place().Parent != crdt.Conflict {
		o.moveToConflicts(it)
		o.repairer.Run()
	}
}

// recordLossesAbove is for the move of a directory into one that _conflicts shows.
// In the tree that one may still be below the moved directory, which would look
// like a cycle.
func (o *outcomes) recordLossesAbove(m move) {
	if !m.entry.IsDir() {
		return
	}
	for id, steps := m.into, 0; !record.Fixed(id) && steps < view.MaxWalk; steps++ {
		above := o.tx.Entry(id)
		if _, kept := o.items.Kept(above); kept && !o.index.Covered(above) {
			o.recordLoss(above)
		}
		id = above.Slot.Dir
	}
}

func (o *outcomes) moveToConflicts(it view.Item) {
	d := o.moves.quietly(it.Entry, folder.Name{Dir: crdt.Conflict, Name: it.Name}, record.Automatic)
	d.Cause, d.At = it.Cause, it.At
}

// dropHidden deletes an entry that an equal file hides.
func (o *outcomes) dropHidden(e *record.Entry) {
	sameFile := func(other *record.Entry) bool { return other != e && other.File == e.File && !other.Deleted() }
	if x := o.tx.File(e.File); !slices.ContainsFunc(o.index.Rivals(e.Slot, false), sameFile) {
		equal := *x.Current() // whatever the mount shows of x, this is what the other file has
		o.recordEdits(x, &equal)
		o.moves.unlinkVersions(x, &equal)
	}
	o.moves.quietly(e, folder.Name{Dir: crdt.Trash, Name: e.LastName()}, record.Automatic)
}

// recordEdits is for a file that is about to lose a name. If that is its last, each
// losing version gets a file of its own and so stays in _conflicts. There is no need
// if the user sees an older version than the current, as the file comes straight back.
func (o *outcomes) recordEdits(x *record.File, seen *record.Version) {
	if len(x.Heads) < 2 || o.index.Links.CountLive(x) != 1 || seen == nil || seen.Content != x.Current().Content {
		return
	}
	for _, it := range o.items.Losers(x) {
		o.splitOff(it)
	}
}

// splitOff makes a losing version a file in the conflict node. Its IDs are the
// version's stamp, so devices that do this at once make one file.
func (o *outcomes) splitOff(it view.Item) {
	from, v := it.File, *it.Version
	complete := !from.Lacks(v.Stamp)
	before := wants.Remember(from)
	wasCurrent := from.Current().Stamp == v.Stamp && from.ID != it.ID
	from.Heads = slices.DeleteFunc(from.Heads, func(head record.Version) bool { return head.Content == v.Content && !head.Dropped() })
	if wasCurrent {
		// The file has no name here, but a replica that has not reclaimed its entry may have
		// moved that. A deleted copy of the version gives it something to show.
		left := v
		left.Stamp, left.Unlinked = o.tx.Clock.After(from.NewestStamp()).Stamp, true
		left.SetDropped(true)
		if from.AddHead(left); complete {
			before.Vouch(left)
		}
	}
	o.wants.Follow(from, before)
	o.tx.Touch(from)
	o.index.FileChanged(from)

	x := o.tx.File(it.ID)
	x.Join(&record.FileState{Kind: from.Kind, Name: it.Name, Target: from.Target, Rdev: from.Rdev, Created: v.At, Attributes: from.Attributes})
	x.Numbers[record.MTime] = record.Register[uint64]{}
	v.Inode, v.Unlinked, v.Drops = folder.NodeID{}, false, 0
	before = wants.Remember(x)
	if x.Head(v.Stamp) == nil {
		x.AddHead(v)
	}
	if complete {
		before.Vouch(v)
	}
	o.wants.Follow(x, before)
	o.tx.Touch(x)

	it.Entry = o.tx.Entry(it.ID)
	o.moves.attach(it.Entry, x)
	o.moveToConflicts(it)
}
