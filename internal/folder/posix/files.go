package posix

import (
	"cmp"
	"errors"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/edit"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
)

// Files has the calls that change a file's content and attributes.
type Files struct {
	tx     *txn.Tx
	index  *index.Index
	views  *view.Views
	editor *edit.Editor
}

// NewFiles returns those calls for a replica.
func NewFiles(tx *txn.Tx, ix *index.Index, views *view.Views, editor *edit.Editor) *Files {
	return &Files{tx, ix, views, editor}
}

// PrepareWrite gives a version in _conflicts a file of its own, so that it is still
// there to be written to if its author replaces it or its rival is deleted. For
// any other file it does nothing.
func (c *Files) PrepareWrite(id folder.NodeID) {
	if it, ok := c.views.Items.OfVersion(id); ok {
		c.editor.Own(it)
	}
}

// Write publishes a version of a regular file, whose chunks are stored already.
// If another device has deleted the file, it comes back.
func (c *Files) Write(id folder.NodeID, e folder.Edit) error {
	if e.Content.Size > folder.MaxFileBytes {
		return folder.ErrFileTooBig
	}
	x, err := c.editor.Writable(id)
	if errors.Is(err, folder.ErrNotFound) && !folder.IsLocal(id) {
		x = c.recover(id, e.Base)
	} else if err != nil {
		return err
	}
	if x.Kind != folder.Regular {
		return folder.ErrInvalid
	}
	next := edit.Successor{
		Version: record.Version{Content: e.Content, MTime: e.MTime, At: e.CTime},
		Base:    e.Base, Amend: e.Amend, Complete: !x.Lacks(e.Base),
	}
	if base := cmp.Or(x.Head(e.Base), x.Shown()); base != nil {
		next.Inode = base.Inode
	}
	c.editor.Publish(x, next)
	return nil
}

// recover makes room for a write to a file that was reclaimed while it was open.
// Having no entry, it appears in _conflicts.
func (c *Files) recover(id folder.NodeID, base folder.Stamp) *record.File {
	x := c.tx.File(id)
	if !x.Exists() {
		x.Kind, x.Created = folder.Regular, c.tx.Config.Now()
		x.Numbers[record.Mode].Value = 0o600
	}
	if !base.IsZero() {
		x.See(base) // or a device that still has it would keep it as a rival
	}
	return x
}

// SetAttr changes a file's mode, owner or times. Those of _conflicts stay as they are.
func (c *Files) SetAttr(id folder.NodeID, change folder.AttrChange) error {
	if id == crdt.Conflict { // cp -a and rsync set them on every directory
		return nil
	}
	x, err := c.attributesOf(id)
	if err != nil {
		return err
	}
	for n, value := range [...]*uint32{record.Mode: change.Mode, record.UID: change.UID, record.GID: change.GID} {
		if value != nil {
			c.editor.SetNumber(x, record.Number(n), uint64(*value))
		}
	}
	for n, value := range [...]*folder.Time{record.ATime: change.ATime, record.MTime: change.MTime} {
		if value != nil {
			c.editor.SetNumber(x, record.Number(n), uint64(*value))
		}
	}
	return nil
}

// attributesOf returns the file that holds the attributes of id, ready to be
// changed. For a directory that has merged into another, it is that one.
func (c *Files) attributesOf(id folder.NodeID) (*record.File, error) {
	if !record.Fixed(id) {
		id = c.index.HostOf(id)
	}
	return c.editor.Writable(id)
}
