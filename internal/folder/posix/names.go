// Package posix gives the system calls their meaning in a folder: it checks each
// as POSIX requires, and says which edits it makes, in _conflicts and the trash too.
package posix

import (
	"cmp"
	"errors"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/edit"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/restore"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
)

// Names has the calls that change names.
type Names struct {
	tx       *txn.Tx
	index    *index.Index
	views    *view.Views
	editor   *edit.Editor
	calls    *edit.Calls
	restorer *restore.Restorer
}

// NewNames returns those calls for a replica.
func NewNames(tx *txn.Tx, ix *index.Index, views *view.Views, editor *edit.Editor, calls *edit.Calls, restorer *restore.Restorer) *Names {
	return &Names{tx, ix, views, editor, calls, restorer}
}

// Create makes a file of any kind, and returns its ID.
func (c *Names) Create(name folder.Name, n folder.NewFile) (folder.NodeID, error) {
	slot, err := c.freeSlot(name)
	if err = cmp.Or(err, n.Check()); err == nil && n.Kind == folder.Directory {
		err = c.views.Paths.CheckDepth(slot.Dir)
	}
	if err != nil {
		return folder.NodeID{}, err
	}
	return c.calls.Create(slot, n), nil
}

// freeSlot returns the slot for a new name. What is put into _conflicts stays there.
func (c *Names) freeSlot(n folder.Name) (folder.Name, error) {
	if n.Dir != crdt.Conflict {
		return c.views.Tree.FreeSlot(n)
	}
	switch _, err := c.views.Tree.Lookup(n); {
	case err == nil:
		return n, folder.ErrExists
	case errors.Is(err, folder.ErrNotFound):
		return n, nil
	default:
		return n, err
	}
}

// Link gives a file a further name, and returns the ID that its inode then has.
func (c *Names) Link(id folder.NodeID, name folder.Name, by folder.Caller) (folder.NodeID, error) {
	slot, err := c.freeSlot(name)
	if err != nil {
		return id, err
	}
	x, err := c.editor.Writable(id)
	switch {
	case err != nil:
		return id, err
	case x.Kind == folder.Directory:
		return id, folder.ErrIsDir
	case c.index.Links.CountLive(x)+x.Links.Local >= folder.MaxLinks:
		return id, folder.ErrTooManyLinks
	}
	return c.calls.Link(x, slot, by), nil
}

// Unlink moves anything but a directory to the trash. In _conflicts it resolves a
// conflict, and in the trash it deletes for good.
func (c *Names) Unlink(n folder.Name, by folder.Caller) error {
	if dir, ok := c.views.IDs.TrashDir(n.Dir); ok {
		return c.purgeFile(dir, n.Name)
	}
	if n.Dir == crdt.Conflict {
		it, err := c.views.Items.Named(n.Name)
		if err != nil {
			return err
		}
		if it.IsDir() {
			return folder.ErrIsDir
		}
		c.editor.Discard(it, by)
		return nil
	}
	e, err := c.views.Tree.Find(n)
	if err != nil {
		return err
	}
	if e.IsDir() {
		return folder.ErrIsDir
	}
	c.calls.Unlink(e, by)
	return nil
}

// Rmdir is Unlink for an empty directory. _conflicts is there again at once.
func (c *Names) Rmdir(n folder.Name, sweep folder.Sweep) error {
	if dir, ok := c.views.IDs.TrashDir(n.Dir); ok {
		return c.purgeDir(dir, n.Name)
	}
	if n == (folder.Name{Dir: crdt.Root, Name: folder.ConflictsName}) {
		if items, err := c.views.Tree.List(crdt.Conflict, "", 1); err != nil || len(items) == 0 {
			return err
		}
		return folder.ErrNotEmpty
	}
	e, err := c.take(n)
	switch {
	case err != nil:
		return err
	case e == nil || !e.IsDir():
		return folder.ErrNotDir
	case c.tx.Directory(e.ID).Names > 0:
		return folder.ErrNotEmpty
	}
	c.editor.Delete(e, folder.Caller{Sweep: sweep})
	return nil
}

// MakeLocal makes what has a name local, with all that is below it. Other devices see a delete.
func (c *Names) MakeLocal(n folder.Name, by folder.Caller) error {
	e, err := c.views.Tree.Find(n)
	if err == nil && !e.IsLocal() {
		c.editor.Cross(e, by)
	}
	return err
}

// take returns the entry that has a name, in _conflicts too. It is nil for a note.
func (c *Names) take(n folder.Name) (*record.Entry, error) {
	if n.Dir != crdt.Conflict {
		return c.views.Tree.Find(n)
	}
	it, err := c.views.Items.Named(n.Name)
	if err != nil || it.Note {
		return nil, err
	}
	return c.editor.Own(it), nil
}

func (c *Names) purgeFile(dir, name string) error {
	e, err := c.views.Trash.Find(dir, name)
	switch {
	case err != nil:
		return err
	case e == nil:
		return folder.ErrIsDir
	}
	c.editor.Purge(e)
	c.views.Trash.Taken(dir, name)
	return nil
}

func (c *Names) purgeDir(dir, name string) error {
	trash, path := c.views.Trash, folder.JoinPath(dir, name)
	switch e, err := trash.Find(dir, name); {
	case err != nil:
		return err
	case e != nil:
		return folder.ErrNotDir
	case len(trash.List(path, "", 1)) > 0:
		return folder.ErrNotEmpty
	}
	trash.Each(path, index.TrashedDir, c.editor.Purge)
	trash.Each(path, index.TrashedBelow, c.editor.Purge) // entries whose file is gone
	trash.Taken(dir, name)
	return nil
}
