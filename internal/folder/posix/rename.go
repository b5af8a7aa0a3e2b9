package posix

import (
	"errors"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/restore"
)

// Rename is rename(2). Out of _conflicts it resolves a conflict, out of the trash it
// restores, and into the trash it deletes.
func (c *Names) Rename(from, to folder.Name, mode folder.RenameMode, by folder.Caller) error {
	if mode == folder.Exchange {
		return c.exchange(from, to, by)
	}
	trashDir, restoring := c.views.IDs.TrashDir(from.Dir)
	if _, deleting := c.views.IDs.TrashDir(to.Dir); deleting && !restoring {
		return c.moveToTrash(from, by)
	}
	if restoring && to.Dir == crdt.Conflict {
		return folder.ErrReserved
	}
	slot, target, err := c.destination(to)
	if err != nil {
		return err
	}
	source, err := c.views.Tree.Lookup(from)
	if err != nil {
		return err
	}
	if target != nil && target.File == source.ID && mode == folder.Replace {
		return nil // two names of one file
	}
	if err := c.checkTarget(source.Kind == folder.Directory, slot, target, mode); err != nil {
		return err
	}
	if restoring {
		to := restore.Destination{Slot: slot, Target: target, Local: c.calls.Local(slot, target, source.Kind == folder.Directory)}
		return c.restorer.MoveOut(trashDir, from.Name, to, by)
	}
	e, err := c.take(from)
	if err != nil {
		return err
	}
	if e == nil {
		return c.moveNoteOut(from.Name, source, slot, target, by)
	}
	return c.calls.Rename(e, slot, target, by)
}

// destination returns the slot that a rename to a name fills, and the entry that is there.
func (c *Names) destination(to folder.Name) (slot folder.Name, target *record.Entry, err error) {
	if to.Dir != crdt.Conflict {
		if slot, err = c.views.Tree.Slot(to); err != nil {
			return slot, nil, err
		}
		return slot, c.index.Holder(slot), nil
	}
	if slot, err = c.freeSlot(to); !errors.Is(err, folder.ErrExists) {
		return slot, nil, err
	}
	if target, _ = c.take(to); target == nil { // a note, or the .gitignore
		return slot, nil, folder.ErrReserved
	}
	return slot, target, nil
}

// moveToTrash deletes what has a name, with all that is below it. The trash shows it
// at the path that it had, whatever name the caller gave.
func (c *Names) moveToTrash(n folder.Name, by folder.Caller) error {
	if n.Dir == crdt.Conflict {
		it, err := c.views.Items.Named(n.Name)
		if err == nil {
			c.editor.Discard(it, by)
		}
		return err
	}
	e, err := c.views.Tree.Find(n)
	if err == nil {
		c.editor.DeleteTree(e, by)
	}
	return err
}

func (c *Names) checkTarget(isDir bool, slot folder.Name, target *record.Entry, mode folder.RenameMode) error {
	switch {
	case isDir && c.views.Paths.CheckDepth(slot.Dir) != nil:
		return folder.ErrTooDeep
	case target == nil && c.tx.Directory(slot.Dir).Names >= folder.MaxDirEntries:
		return folder.ErrDirFull
	case target == nil:
		return nil
	case mode == folder.NoReplace:
		return folder.ErrExists
	case isDir && !target.IsDir():
		return folder.ErrNotDir
	case !isDir && target.IsDir():
		return folder.ErrIsDir
	case isDir && c.tx.Directory(target.ID).Names > 0:
		return folder.ErrNotEmpty
	}
	return nil
}

func (c *Names) exchange(from, to folder.Name, by folder.Caller) error {
	a, err := c.views.Tree.Find(from)
	if err != nil {
		return err
	}
	b, err := c.views.Tree.Find(to)
	if err != nil || a.File == b.File {
		return err
	}
	return c.calls.Exchange(a, b, by)
}

// moveNoteOut dismisses a note, and leaves an ordinary symlink like it.
func (c *Names) moveNoteOut(name string, note folder.Attr, slot folder.Name, target *record.Entry, by folder.Caller) error {
	it, err := c.views.Items.Named(name)
	if err != nil {
		return err
	}
	owner := c.views.Attrs.OfEntry(it.Entry)
	link := folder.NewFile{Kind: folder.Symlink, Mode: note.Mode, UID: owner.UID, GID: owner.GID, Target: note.Target}
	if err := link.Check(); err != nil {
		return err
	}
	link.Local = c.calls.Local(slot, target, false)
	c.editor.Dismiss(it.Entry)
	if target != nil {
		c.editor.Delete(target, folder.Caller{Held: by.Held})
	}
	c.editor.Create(slot, link)
	return nil
}
