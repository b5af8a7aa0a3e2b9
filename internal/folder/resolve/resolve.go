// Package resolve carries out a person's choice in a conflict. Whatever the choice
// does not keep goes to the trash.
package resolve

import (
	"fmt"
	"strconv"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/edit"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/restore"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
)

// Resolver resolves the conflicts of one replica.
type Resolver struct {
	tx       *txn.Tx
	index    *index.Index
	views    *view.Views
	editor   *edit.Editor
	restorer *restore.Restorer
}

// New returns the resolver of a replica.
func New(tx *txn.Tx, ix *index.Index, views *view.Views, editor *edit.Editor, restorer *restore.Restorer) *Resolver {
	return &Resolver{tx, ix, views, editor, restorer}
}

// Resolve resolves the conflict that view.Conflicts.Find returns for path.
func (r *Resolver) Resolve(path string, keep folder.Keep, held folder.Held) error {
	it, err := r.views.Conflicts.Find(path)
	switch {
	case err != nil:
		return err
	case keep < folder.KeepCurrent || keep > folder.KeepBoth:
		return folder.ErrInvalid
	case it.Note && keep == folder.KeepOther:
		return r.redo(it, held)
	case it.Note || keep == folder.KeepCurrent && it.Cause.Kind.Contested():
		r.editor.Discard(it, r.caller(held))
		return nil
	}
	return r.putBack(it, keep == folder.KeepOther, held)
}

// caller has what one choice deletes restored as a whole.
func (r *Resolver) caller(held folder.Held) folder.Caller {
	return folder.Caller{Sweep: folder.Sweep(record.Mix(r.tx.Clock.Next().Stamp.Time)), Held: held}
}

// putBack moves an item to where it came from, beside whatever has its name now.
// With replace set it takes the place of its rival, if it has one. A rival that a local
// entry covers stays, since the person does not see it at the name.
func (r *Resolver) putBack(it view.Item, replace bool, held folder.Held) error {
	rival, label := r.views.Conflicts.Rival(it), r.views.Items.Label(it)
	slot, err := r.homeSlot(it)
	if err != nil {
		return err
	}
	e := r.editor.Own(it)
	if e.IsDir() && r.tx.Tree().Within(slot.Dir, e.ID) {
		slot.Dir = crdt.Root
	}
	if replace && rival != nil && !r.index.Covered(rival) && !r.tx.Tree().Within(rival.ID, e.ID) {
		if r.index.Holder(slot) == rival && !rival.IsDir() && !e.IsDir() && !rival.IsLocal() {
			return r.editor.Move(e, slot, rival, folder.Caller{Held: held})
		}
		if kept, ok := r.views.Items.Kept(rival); ok {
			r.editor.Own(kept)
		}
		r.editor.DeleteTree(rival, r.caller(held))
	}
	return r.editor.Move(e, r.unusedName(slot, label), nil, folder.Caller{Held: held})
}

// homeSlot returns the slot that an item lost, bringing its directory back if need be.
func (r *Resolver) homeSlot(it view.Item) (folder.Name, error) {
	if slot, err := r.views.Tree.Slot(folder.Name{Dir: it.Cause.Parent, Name: it.Name}); err == nil {
		return slot, nil
	}
	dir, err := r.restorer.Directories(index.TrashPath(r.views.Paths.Home(it.Cause.Parent)))
	return folder.Name{Dir: dir, Name: it.Name}, err
}

// unusedName returns slot if it is free, and otherwise a name like it with the label.
func (r *Resolver) unusedName(slot folder.Name, label string) folder.Name {
	name := slot
	for n := 1; r.index.Holder(name) != nil || name.Dir == crdt.Root && folder.ReservedName(name.Name); n++ {
		if name.Name = view.WithInfix(slot.Name, label); n > 1 {
			name.Name = view.WithInfix(slot.Name, label+"-"+strconv.Itoa(n))
		}
	}
	return name
}

// redo applies the move or delete that a note is about. For a move, the move that
// crossed it is taken back instead.
func (r *Resolver) redo(it view.Item, held folder.Held) error {
	lost, _ := it.LostMove()
	if lost.Parent == crdt.Trash {
		r.editor.DeleteTree(r.tx.Entry(it.Entry.HostID()), r.caller(held))
		return nil
	}
	if crossing, before := r.views.Conflicts.Crossing(it, lost); crossing != nil {
		if err := r.repeat(crossing, before); err != nil {
			return fmt.Errorf("%q cannot go back to where it was (%w); arrange the directories with mv", r.views.Paths.OfEntry(crossing.ID), err)
		}
	}
	if err := r.repeat(it.Entry, lost); err != nil {
		return fmt.Errorf("the move of %q cannot be repeated (%w); arrange the directories with mv", r.views.Paths.OfEntry(it.ID), err)
	}
	return nil
}

func (r *Resolver) repeat(e *record.Entry, m crdt.Move) error {
	slot, err := r.views.Tree.FreeSlot(folder.Name{Dir: m.Parent, Name: m.Name})
	if err == nil {
		err = r.editor.Move(e, slot, nil, folder.Caller{})
	}
	return err
}
