package replica

import (
	"github.com/movefs/movefs/internal/folder"
)

// Lookup describes the file with a name in a directory.
func (r *Replica) Lookup(dir folder.NodeID, name string) (folder.Attr, error) {
	return get(r, func() (folder.Attr, error) { return r.folder.Lookup(dir, name) })
}

// Stat describes a file.
func (r *Replica) Stat(id folder.NodeID) (folder.Attr, error) {
	return get(r, func() (folder.Attr, error) { return r.folder.Stat(id) })
}

// List returns up to limit names of a directory; fewer at its end.
func (r *Replica) List(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error) {
	return get(r, func() ([]folder.DirEntry, error) { return r.folder.List(dir, after, limit) })
}

// Parent returns the directory that shows dir.
func (r *Replica) Parent(dir folder.NodeID) (folder.NodeID, error) {
	return get(r, func() (folder.NodeID, error) { return r.folder.Parent(dir) })
}

// Path returns where a file is shown, or "" if that is unknown.
func (r *Replica) Path(id folder.NodeID) string {
	path, _ := get(r, func() (string, error) { return r.folder.Path(id) }) // it only labels messages
	return path
}

// Resolve describes the file at a path.
func (r *Replica) Resolve(path string) (folder.Attr, error) {
	return get(r, func() (folder.Attr, error) { return r.folder.Resolve(path) })
}

// Create makes a file of any kind.
func (r *Replica) Create(dir folder.NodeID, name string, n folder.NewFile) (folder.Made, error) {
	return grow(r, func() (folder.Made, error) { return r.folder.Create(dir, name, n) })
}

// Link gives a file a further name.
func (r *Replica) Link(file, dir folder.NodeID, name string, by folder.Caller) (folder.Made, error) {
	return grow(r, func() (folder.Made, error) { return r.folder.Link(file, dir, name, by) })
}

// Unlink removes a name. It works on a full disk.
func (r *Replica) Unlink(dir folder.NodeID, name string, by folder.Caller) (folder.Outcome, error) {
	return get(r, func() (folder.Outcome, error) { return r.folder.Unlink(dir, name, by) })
}

// Rmdir removes an empty directory. It works on a full disk.
func (r *Replica) Rmdir(dir folder.NodeID, name string, sweep folder.Sweep) error {
	return r.do(func() error { return r.folder.Rmdir(dir, name, sweep) })
}

// Rename is rename(2).
func (r *Replica) Rename(from, to folder.Name, mode folder.RenameMode, by folder.Caller) (folder.Outcome, error) {
	if err := r.Space().await(0, r.Space().forSmallChange); err != nil {
		return folder.Outcome{}, err
	}
	return ruled(r, func() (folder.Outcome, error) { return r.folder.Rename(from, to, mode, by) })
}

// SetAttr changes a file's mode, owner or times.
func (r *Replica) SetAttr(id folder.NodeID, change folder.AttrChange) (folder.Attr, error) {
	if err := r.Space().await(0, r.Space().forSmallChange); err != nil {
		return folder.Attr{}, err
	}
	return get(r, func() (folder.Attr, error) { return r.folder.SetAttr(id, change) })
}

// Write publishes a version whose chunks are stored. It works on a full disk,
// so that what a write accepted is not lost at close.
func (r *Replica) Write(id folder.NodeID, edit folder.Edit) (folder.Attr, error) {
	return get(r, func() (folder.Attr, error) { return r.folder.Write(id, edit) })
}

// PrepareWrite is called when a version in _conflicts is opened for writing.
func (r *Replica) PrepareWrite(id folder.NodeID) error {
	return r.do(func() error { return r.folder.PrepareWrite(id) })
}

// Xattr returns the value of an extended attribute.
func (r *Replica) Xattr(id folder.NodeID, name string) ([]byte, error) {
	return get(r, func() ([]byte, error) { return r.folder.Xattr(id, name) })
}

// Xattrs returns the names of a file's extended attributes.
func (r *Replica) Xattrs(id folder.NodeID) ([]string, error) {
	return get(r, func() ([]string, error) { return r.folder.Xattrs(id) })
}

// SetXattr sets an extended attribute.
func (r *Replica) SetXattr(id folder.NodeID, name string, value []byte, mode folder.XattrMode) error {
	if err := r.Room(); err != nil {
		return err
	}
	return r.do(func() error { return r.folder.SetXattr(id, name, value, mode) })
}

// RemoveXattr removes an extended attribute.
func (r *Replica) RemoveXattr(id folder.NodeID, name string) error {
	return r.do(func() error { return r.folder.RemoveXattr(id, name) })
}
