package folder

import "github.com/movefs/movefs/crdt"

// Rename is rename(2). Out of _conflicts it settles a conflict, and out of the
// trash it restores.
func (f *Folder) Rename(from, to Name, mode RenameMode) (outcome Outcome, err error) {
	err = f.change(func() (err error) {
		outcome, err = f.rename(from, to, mode)
		return err
	})
	return outcome, err
}

func (f *Folder) rename(from, to Name, mode RenameMode) (Outcome, error) {
	slot, err := f.slotFor(to)
	if err != nil {
		return Outcome{}, err
	}
	if mode == Exchange {
		return Outcome{}, f.exchange(from, to)
	}
	source, err := f.lookup(from)
	if err != nil {
		return Outcome{}, err
	}
	target := f.holder(slot)
	if target != nil && target.file == source.ID && mode == Replace {
		return Outcome{}, nil // two names of one file
	}
	if err := f.checkTarget(source.Kind, slot, target, mode); err != nil {
		return Outcome{}, err
	}
	if path, ok := f.views.trashDirs[from.Dir]; ok {
		return f.moveOutOfTrash(path, from.Name, slot, target)
	}
	e, err := f.take(from)
	if err != nil {
		return Outcome{}, err
	}
	if e == nil {
		return f.moveNoteOut(from.Name, source, slot, target)
	}
	return f.moveOver(e, slot, target)
}

func (f *Folder) checkTarget(kind Kind, slot Name, target *entry, mode RenameMode) error {
	switch {
	case kind == Directory && f.depth(slot.Dir) >= MaxDepth:
		return ErrTooDeep
	case target == nil && f.directory(slot.Dir).names >= MaxDirEntries:
		return ErrDirFull
	case target == nil:
		return nil
	case mode == NoReplace:
		return ErrExists
	case kind == Directory && target.kind != Directory:
		return ErrNotDir
	case kind != Directory && target.kind == Directory:
		return ErrIsDir
	case kind == Directory && f.directory(target.id).names > 0:
		return ErrNotEmpty
	}
	return nil
}

// moveOver moves e to a slot, in place of target if that is not nil.
func (f *Folder) moveOver(e *entry, slot Name, target *entry) (outcome Outcome, err error) {
	if err := f.prepareMove(e, slot.Dir); err != nil {
		return outcome, err
	}
	if target != nil {
		saving := f.isSave(e, target)
		if saving && f.soleName(e) && f.soleName(target) {
			return f.save(e, target), nil
		}
		if x := f.file(e.file); saving || e.kind == Regular && e.place().Parent == crdt.Conflict {
			x.attributes.merge(&attributes{precursor: target.file})
			f.touch(x)
		}
		outcome = f.delete(target, 0)
	}
	f.move(e, slot)
	return outcome, nil
}

// prepareMove records what moving e into dir would disturb, and refuses a cycle.
func (f *Folder) prepareMove(e *entry, dir NodeID) error {
	f.recordClash(e)
	if e.kind != Directory {
		return nil
	}
	// A directory that _conflicts shows may still be e's descendant in the tree.
	for id, steps := dir, 0; !fixed(id) && steps < maxWalk; steps++ {
		above := f.entry(id)
		if _, kept := f.keptItem(above); kept {
			f.recordLoss(above)
		}
		id = above.slot.Dir
	}
	if f.cache.tree.Within(dir, e.id) {
		return ErrIntoItself
	}
	return nil
}

func (f *Folder) exchange(from, to Name) error {
	a, err := f.find(from)
	if err != nil {
		return err
	}
	b, err := f.find(to)
	if err != nil || a.file == b.file {
		return err
	}
	aSlot, bSlot := a.slot, b.slot
	if err := f.prepareMove(a, bSlot.Dir); err != nil {
		return err
	}
	if err := f.prepareMove(b, aSlot.Dir); err != nil {
		return err
	}
	f.move(a, bSlot)
	f.move(b, aSlot)
	return nil
}

// moveNoteOut dismisses a note, and leaves an ordinary symlink like it.
func (f *Folder) moveNoteOut(name string, note Attr, slot Name, target *entry) (Outcome, error) {
	it, err := f.namedItem(name)
	if err != nil {
		return Outcome{}, err
	}
	f.closeNotes(it.entry)
	owner := f.entryAttr(it.entry)
	link := NewFile{Kind: Symlink, Mode: note.Mode, UID: owner.UID, GID: owner.GID, Target: note.Target}
	if err := link.check(); err != nil {
		return Outcome{}, err
	}
	outcome := f.vacate(target)
	f.createIn(slot, link)
	return outcome, nil
}

// vacate deletes target, if it is not nil, for something that the caller cannot foresee.
func (f *Folder) vacate(target *entry) (outcome Outcome) {
	f.tx.announce = true
	if target != nil {
		outcome = f.delete(target, 0)
		f.settle()
	}
	return outcome
}
