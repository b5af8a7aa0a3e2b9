package posix

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Rename is rename(2). Out of _conflicts it resolves a conflict, and out of the
// trash it restores.
func (c *Names) Rename(from, to folder.Name, mode folder.RenameMode, held folder.Held) (none folder.Outcome, _ error) {
	slot, err := c.views.Tree.Slot(to)
	if err != nil {
		return none, err
	}
	if mode == folder.Exchange {
		return none, c.exchange(from, to)
	}
	source, err := c.views.Tree.Lookup(from)
	if err != nil {
		return none, err
	}
	target := c.index.Holder(slot)
	if target != nil && target.File == source.ID && mode == folder.Replace {
		return none, nil // two names of one file
	}
	if err := c.checkTarget(source.Kind == folder.Directory, slot, target, mode); err != nil {
		return none, err
	}
	if dir, ok := c.views.IDs.TrashDir(from.Dir); ok {
		return c.restorer.MoveOut(dir, from.Name, slot, target, held)
	}
	e, err := c.take(from)
	if err != nil {
		return none, err
	}
	if e == nil {
		return c.moveNoteOut(from.Name, source, slot, target, held)
	}
	return c.editor.Move(e, slot, target, held)
}

func (c *Names) checkTarget(isDir bool, slot folder.Name, target *record.Entry, mode folder.RenameMode) error {
	switch {
	case isDir && c.views.Paths.Depth(slot.Dir) >= folder.MaxDepth:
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

func (c *Names) exchange(from, to folder.Name) error {
	a, err := c.views.Tree.Find(from)
	if err != nil {
		return err
	}
	b, err := c.views.Tree.Find(to)
	if err != nil || a.File == b.File {
		return err
	}
	return c.editor.Exchange(a, b)
}

// moveNoteOut dismisses a note, and leaves an ordinary symlink like it.
func (c *Names) moveNoteOut(name string, note folder.Attr, slot folder.Name, target *record.Entry, held folder.Held) (outcome folder.Outcome, _ error) {
	it, err := c.views.Items.Named(name)
	if err != nil {
		return outcome, err
	}
	owner := c.views.Attrs.OfEntry(it.Entry)
	link := folder.NewFile{Kind: folder.Symlink, Mode: note.Mode, UID: owner.UID, GID: owner.GID, Target: note.Target}
	if err := link.Check(); err != nil {
		return outcome, err
	}
	c.editor.Dismiss(it.Entry)
	if target != nil {
		outcome = c.editor.Delete(target, folder.Caller{Held: held})
	}
	c.editor.CreateIn(slot, link)
	return outcome, nil
}
