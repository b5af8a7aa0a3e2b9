// Package local keeps the entries and files that stay on this device. They are in
// the same tree as the shared ones, under three rules:
//
//   - nothing shared is in a local directory, or names a local file;
//   - a local entry keeps nothing shared alive: it goes to the trash with its
//     directory, and comes back with it;
//   - a shared file whose last shared name is deleted, or hidden by an equal file,
//     leaves its local ones a copy.
//
// The Keeper's methods leave repair and the index's Update to their caller.
package local

import (
	"cmp"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/wants"
)

// Keeper keeps the local entries of one replica.
type Keeper struct {
	tx    *txn.Tx
	index *index.Index
	wants *wants.Tracker
}

// New returns the keeper of a replica.
func New(tx *txn.Tx, ix *index.Index, w *wants.Tracker) *Keeper { return &Keeper{tx, ix, w} }

// Follow does the index's chores, and reports whether that changed anything.
func (k *Keeper) Follow() (changed bool) {
	chores := k.index.TakeChores()
	for _, id := range chores.Unshared {
		if x := k.tx.File(id); x.Links.Local > 0 && k.index.ShownLinks(x) == x.Links.Local {
			k.Detach(x, x.Shown())
			changed = true
		}
	}
	for _, id := range chores.Deleted {
		changed = k.buryChildren(k.tx.Entry(id)) || changed
	}
	for _, id := range chores.Revived {
		k.index.EachBuried(id, func(e *record.Entry) {
			if moves := e.Node.Moves(); len(moves) > 1 && e.Deleted() && k.index.Live(k.tx.Entry(id)) {
				k.move(e, folder.Name{Dir: moves[1].Parent, Name: moves[1].Name})
				changed = true
			}
		})
	}
	for _, id := range chores.Nameless {
		if x := k.tx.File(id); x.Exists() && !k.index.Links.Named(x) {
			k.keepInConflicts(x)
			changed = true
		}
	}
	return changed
}

func (k *Keeper) buryChildren(dir *record.Entry) (buried bool) {
	if !dir.Deleted() {
		return false
	}
	for _, child := range k.index.Children(dir) {
		if child.IsLocal() {
			k.Bury(child, folder.JoinPath(dir.Place().Name, child.Place().Name)).Flags = record.WithDirectory
			buried = true
		}
	}
	return buried
}

func (k *Keeper) keepInConflicts(x *record.File) {
	e := k.tx.Entry(x.ID)
	if e.Exists() { // it names another file by now
		e = k.tx.NewEntry(k.tx.NewLocalID())
	}
	e.File, e.Kind = x.ID, x.Kind
	d := k.move(e, folder.Name{Dir: crdt.Conflict, Name: cmp.Or(x.Name, "recovered")})
	d.Cause = record.Cause{Kind: folder.DeleteConflict, Parent: crdt.Root, Lost: d.Stamp}
}

func (k *Keeper) move(e *record.Entry, to folder.Name) *record.Detail {
	d, err := e.AddMove(k.tx.Tree(), to, k.tx.Clock.After(e.TopStamp()))
	k.tx.Fail(err)
	k.tx.Touch(e)
	k.index.EntryChanged(e)
	return d
}

// Bury moves e to this device's trash, under a path. Follow then sees to what is below it.
func (k *Keeper) Bury(e *record.Entry, path string) *record.Detail {
	if x := k.tx.File(e.File); !x.IsLocal() && x.Exists() {
		k.index.Repoint(e, k.Copy(x, x.Shown(), true))
	}
	return k.move(e, folder.Name{Dir: crdt.Trash, Name: index.TrashPath(path)})
}

// Drop deletes e for good, and its file too if that is local and has no other name.
func (k *Keeper) Drop(e *record.Entry) {
	k.index.Forget(e)
	k.tx.SetDue(e, 0)
	k.tx.Keep(e)
	k.dropIfNameless(k.tx.File(e.File))
}

func (k *Keeper) dropIfNameless(x *record.File) {
	if x.IsLocal() && !k.index.Links.Named(x) {
		before := wants.Remember(x)
		x.FileState = record.FileState{}
		k.wants.Follow(x, before)
		k.tx.Keep(x)
	}
}

// Detach gives the local names of x, if it has any, a file of their own with the
// version v. The inode goes with them.
func (k *Keeper) Detach(x *record.File, v *record.Version) {
	if names := k.index.Links.Locals(x); len(names) > 0 && x.Exists() {
		k.Repoint(names, k.Inherit(x, v, true))
	}
}

// Repoint makes local entries names of another file.
func (k *Keeper) Repoint(names []*record.Entry, to *record.File) {
	for _, e := range names {
		from := k.tx.File(e.File)
		k.index.Repoint(e, to)
		k.dropIfNameless(from)
	}
}
