package folder

import (
	"fmt"
	"maps"
	"strconv"

	"github.com/movefs/movefs/crdt"
)

// Settle settles the conflict that FindConflict returns for path. Whatever it
// does not keep goes to the trash.
func (f *Folder) Settle(path string, keep Keep) error {
	// No Outcome tells the mount of a deleted file, so it goes on showing what it did.
	defer func(showing map[NodeID]Stamp) { f.showing = showing }(maps.Clone(f.showing))
	return f.change(func() error {
		it, err := f.findItem(path)
		if err != nil {
			return err
		}
		f.tx.announce = true
		switch {
		case keep < KeepCurrent || keep > KeepBoth:
			return ErrInvalid
		case it.note && keep == KeepOther:
			return f.redo(it)
		case it.note:
			f.closeNotes(it.entry)
		case keep == KeepCurrent && (it.cause.kind == EditConflict || it.cause.kind == NameConflict):
			f.discard(it, f.newSweep())
		default:
			return f.putBack(it, keep)
		}
		return nil
	})
}

func (f *Folder) newSweep() Sweep { return Sweep(mix(f.now().stamp.Time)) }

// putBack moves an item to where it came from: in place of what it lost to for
// KeepOther, and otherwise beside it. An item that lost to no other entry is
// the only copy, so every choice keeps it.
func (f *Folder) putBack(it item, keep Keep) error {
	// The file that a version lost to may itself be in _conflicts. Then the
	// version goes beside whatever has that file's name.
	home, rival := it, f.winner(it)
	if it.entry == nil && rival != nil {
		if outer, kept := f.keptItem(rival); kept {
			home = outer
		}
	}
	slot, err := f.homeSlot(home)
	if err != nil {
		return err
	}
	label := ".from-" + deviceLabel(f.author(it.cause.lost.Origin).name)
	e := f.takeItem(it)
	if e.kind == Directory && f.cache.tree.Within(slot.Dir, e.id) {
		slot.Dir = crdt.Root
	}
	target := f.holder(slot)
	if target != rival {
		target = nil // it had no part in the conflict
	}
	if home.id != it.id && keep == KeepOther {
		f.delete(f.takeItem(home), f.newSweep())
		f.settle()
	}
	if target != nil && keep == KeepOther && target.kind != Directory && e.kind != Directory {
		_, err := f.moveOver(e, slot, target)
		return err
	}
	if target != nil && keep == KeepOther {
		f.deleteTree(target, f.newSweep())
		f.settle()
	}
	_, err = f.moveOver(e, f.unusedName(slot, label), nil)
	return err
}

// homeSlot returns the slot that an item lost, bringing its directory back if need be.
func (f *Folder) homeSlot(it item) (Name, error) {
	if winner := f.winner(it); winner != nil && !winner.slot.Dir.IsZero() {
		return winner.slot, nil
	}
	if slot, err := f.slotFor(Name{it.cause.parent, it.name}); err == nil {
		return slot, nil
	}
	dir, err := f.reviveDirs(trashPath(f.homePath(it.cause.parent)))
	return Name{dir, it.name}, err
}

// unusedName returns slot if it is free, and otherwise a name like it with the label.
func (f *Folder) unusedName(slot Name, label string) Name {
	name := slot
	for n := 1; f.holder(name) != nil || name.Dir == crdt.Root && reservedName(name.Name); n++ {
		if name.Name = withInfix(slot.Name, label); n > 1 {
			name.Name = withInfix(slot.Name, label+"-"+strconv.Itoa(n))
		}
	}
	return name
}

// redo applies the move or delete that a note is about. For a move, the move
// that crossed it is taken back instead.
func (f *Folder) redo(it item) error {
	lost, _ := f.lostMove(it)
	if lost.Parent == crdt.Trash {
		f.deleteTree(f.entry(it.entry.hostID()), f.newSweep())
		return nil
	}
	if crossing := f.crossing(it, lost); crossing != nil {
		before, _ := f.placeOutside(crossing, it.id)
		if err := f.moveAsAsked(crossing, before); err != nil {
			return fmt.Errorf("%q cannot go back to where it was (%w); arrange the directories with mv", f.pathOf(crossing.id), err)
		}
	}
	if err := f.moveAsAsked(it.entry, lost); err != nil {
		return fmt.Errorf("the move of %q cannot be repeated (%w); arrange the directories with mv", f.pathOf(it.id), err)
	}
	return nil
}

func (f *Folder) moveAsAsked(e *entry, m crdt.Move) error {
	slot, err := f.freeSlot(Name{m.Parent, m.Name})
	if err == nil {
		_, err = f.moveOver(e, slot, nil)
		f.settle()
	}
	return err
}
