package past

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// The calls here implement view.Replica, and refuse to change anything in .movefs.

func (r *Replica) refuses(ids ...folder.NodeID) bool { return slices.ContainsFunc(ids, r.moments.owns) }

// Create makes a file of any kind.
func (r *Replica) Create(dir folder.NodeID, name string, file folder.NewFile) (folder.Made, error) {
	if r.refuses(dir) {
		return folder.Made{}, folder.ErrReadOnly
	}
	return r.Replica.Create(dir, name, file)
}

// Link gives a file a further name.
func (r *Replica) Link(file, dir folder.NodeID, name string, by folder.Caller) (folder.Made, error) {
	if r.refuses(file, dir) {
		return folder.Made{}, folder.ErrReadOnly
	}
	return r.Replica.Link(file, dir, name, by)
}

// Unlink removes a name.
func (r *Replica) Unlink(dir folder.NodeID, name string, by folder.Caller) (folder.Outcome, error) {
	if r.refuses(dir) {
		return folder.Outcome{}, folder.ErrReadOnly
	}
	return r.Replica.Unlink(dir, name, by)
}

// Rmdir removes an empty directory.
func (r *Replica) Rmdir(dir folder.NodeID, name string, sweep folder.Sweep) error {
	if r.refuses(dir) {
		return folder.ErrReadOnly
	}
	return r.Replica.Rmdir(dir, name, sweep)
}

// Rename is rename(2).
func (r *Replica) Rename(from, to folder.Name, mode folder.RenameMode, by folder.Caller) (folder.Outcome, error) {
	if r.refuses(from.Dir, to.Dir) {
		return folder.Outcome{}, folder.ErrReadOnly
	}
	return r.Replica.Rename(from, to, mode, by)
}

// SetAttr changes a file's mode, owner or times.
func (r *Replica) SetAttr(id folder.NodeID, change folder.AttrChange) (folder.Attr, error) {
	if r.refuses(id) {
		return folder.Attr{}, folder.ErrReadOnly
	}
	return r.Replica.SetAttr(id, change)
}

// Write publishes a version.
func (r *Replica) Write(id folder.NodeID, edit folder.Edit) (folder.Attr, error) {
	if r.refuses(id) {
		return folder.Attr{}, folder.ErrReadOnly
	}
	return r.Replica.Write(id, edit)
}

// SetXattr sets an extended attribute.
func (r *Replica) SetXattr(id folder.NodeID, name string, value []byte, mode folder.XattrMode) error {
	if r.refuses(id) {
		return folder.ErrReadOnly
	}
	return r.Replica.SetXattr(id, name, value, mode)
}

// RemoveXattr removes an extended attribute.
func (r *Replica) RemoveXattr(id folder.NodeID, name string) error {
	if r.refuses(id) {
		return folder.ErrReadOnly
	}
	return r.Replica.RemoveXattr(id, name)
}
