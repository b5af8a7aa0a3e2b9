// Package posix gives the system calls their meaning in a folder: it checks each
// as POSIX requires, and says which edits it makes, in _conflicts and the trash too.
package posix

import (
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
	restorer *restore.Restorer
}

// NewNames returns those calls for a replica.
func NewNames(tx *txn.Tx, ix *index.Index, views *view.Views, editor *edit.Editor, restorer *restore.Restorer) *Names {
	return &Names{tx, ix, views, editor, restorer}
}

// Create makes a file of any kind, and returns its ID.
func (c *Names) Create(name folder.Name, n folder.NewFile) (folder.NodeID, error) {
	e, err := c.editor.Create(name, n)
	if err != nil {
		return folder.NodeID{}, err
	}
	return e.File, nil
}

// Link gives a file a further name.
func (c *Names) Link(id folder.NodeID, name folder.Name) error {
	slot, err := c.views.Tree.FreeSlot(name)
	if err != nil {
		return err
	}
	x, err := c.editor.Writable(id)
	switch {
	case err != nil:
		return err
	case x.Kind == folder.Directory:
		return folder.ErrIsDir
	case c.index.Links.CountLive(x) >= folder.MaxLinks:
		return folder.ErrTooManyLinks
	}
	c.editor.Link(x, slot)
	return nil
}

// Unlink moves anything but a directory to the trash. In _conflicts it resolves a
// conflict, and in the trash it deletes for good.
func (c *Names) Unlink(n folder.Name, by folder.Caller) (none folder.Outcome, _ error) {
	if dir, ok := c.views.IDs.TrashDir(n.Dir); ok {
		return none, c.purgeFile(dir, n.Name)
	}
	if n.Dir == crdt.Conflict {
		it, err := c.views.Items.Named(n.Name)
		if err != nil {
			return none, err
		}
		if it.IsDir() {
			return none, folder.ErrIsDir
		}
		return c.editor.Discard(it, by), nil
	}
	e, err := c.views.Tree.Find(n)
	if err != nil {
		return none, err
	}
	if e.IsDir() {
		return none, folder.ErrIsDir
	}
	return c.editor.Unlink(e, by), nil
}

// Rmdir is Unlink for an empty directory.
func (c *Names) Rmdir(n folder.Name, sweep folder.Sweep) error {
	if dir, ok := c.views.IDs.TrashDir(n.Dir); ok {
		return c.purgeDir(dir, n.Name)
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
