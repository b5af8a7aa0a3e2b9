package engine

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/notice"
)

// Lookup describes the file with the given name in a directory.
func (f *Folder) Lookup(dir folder.NodeID, name string) (folder.Attr, error) {
	return read(f, func() (folder.Attr, error) { return f.views.Tree.Lookup(folder.Name{Dir: dir, Name: name}) })
}

// Stat describes a file. For a directory that has merged into another, it describes that one.
func (f *Folder) Stat(id folder.NodeID) (folder.Attr, error) {
	return read(f, func() (folder.Attr, error) { return f.views.Attrs.Stat(id) })
}

// Resolve describes the file at a path. It follows no symlink.
func (f *Folder) Resolve(path string) (folder.Attr, error) {
	return read(f, func() (folder.Attr, error) { return f.views.Tree.Resolve(path) })
}

// List returns up to limit names of a directory, from the one after the cursor.
func (f *Folder) List(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error) {
	return read(f, func() ([]folder.DirEntry, error) { return f.views.Tree.List(dir, after, limit) })
}

// Parent returns the directory that shows dir.
func (f *Folder) Parent(dir folder.NodeID) (folder.NodeID, error) {
	return read(f, func() (folder.NodeID, error) { return f.views.Tree.Parent(dir) })
}

// Path returns where a file is shown, or "" if nowhere.
func (f *Folder) Path(id folder.NodeID) (string, error) {
	return read(f, func() (string, error) { return f.views.Paths.OfFile(id), nil })
}

// Xattr returns the value of an extended attribute.
func (f *Folder) Xattr(id folder.NodeID, name string) ([]byte, error) {
	return read(f, func() ([]byte, error) { return f.files.Xattr(id, name) })
}

// Xattrs returns the names of a file's extended attributes.
func (f *Folder) Xattrs(id folder.NodeID) ([]string, error) {
	return read(f, func() ([]string, error) { return f.files.Xattrs(id), nil })
}

// call is change for a system call, whose caller knows of what it names.
func (f *Folder) call(named notice.Foreseen, work func() error) error {
	f.notices.Foresee(named)
	return f.change(work)
}

// callOn is call for work on one file, which it describes afterwards.
func (f *Folder) callOn(named notice.Foreseen, work func() error) (folder.Attr, error) {
	if err := f.call(named, work); err != nil {
		return folder.Attr{}, err
	}
	return f.Stat(named.File)
}

// callFor is call for a change of names, and returns what that did to inodes.
func (f *Folder) callFor(named notice.Foreseen, work func() error) (folder.Outcome, error) {
	if err := f.call(named, work); err != nil {
		return folder.Outcome{}, err
	}
	return *f.tx.Outcome(), nil
}

// give is callFor for work that gives a name to a file, whose ID it returns.
func (f *Folder) give(named notice.Foreseen, work func() (folder.NodeID, error)) (made folder.Made, err error) {
	var id folder.NodeID
	made.Outcome, err = f.callFor(named, func() (err error) {
		id, err = work()
		return err
	})
	if err == nil {
		made.Attr, err = f.Stat(id)
	}
	return made, err
}

// Create makes a file of any kind.
func (f *Folder) Create(dir folder.NodeID, name string, n folder.NewFile) (folder.Made, error) {
	at := folder.Name{Dir: dir, Name: name}
	return f.give(notice.Foreseen{Names: [2]folder.Name{at}}, func() (folder.NodeID, error) { return f.names.Create(at, n) })
}

// Link gives a file a further name.
func (f *Folder) Link(id, dir folder.NodeID, name string, by folder.Caller) (folder.Made, error) {
	at := folder.Name{Dir: dir, Name: name}
	return f.give(notice.Foreseen{Names: [2]folder.Name{at}, File: id}, func() (folder.NodeID, error) { return f.names.Link(id, at, by) })
}

// Unlink moves anything but a directory to the trash.
func (f *Folder) Unlink(dir folder.NodeID, name string, by folder.Caller) (folder.Outcome, error) {
	at := folder.Name{Dir: dir, Name: name}
	return f.callFor(notice.Foreseen{Names: [2]folder.Name{at}, Frees: true}, func() error { return f.names.Unlink(at, by) })
}

// Rmdir is Unlink for an empty directory.
func (f *Folder) Rmdir(dir folder.NodeID, name string, sweep folder.Sweep) error {
	at := folder.Name{Dir: dir, Name: name}
	return f.call(notice.Foreseen{Names: [2]folder.Name{at}, Frees: true}, func() error { return f.names.Rmdir(at, sweep) })
}

// Rename is rename(2).
func (f *Folder) Rename(from, to folder.Name, mode folder.RenameMode, by folder.Caller) (folder.Outcome, error) {
	named := notice.Foreseen{Names: [2]folder.Name{from, to}, Frees: mode != folder.Exchange}
	return f.callFor(named, func() error { return f.names.Rename(from, to, mode, by) })
}

// PrepareWrite is called when a version in _conflicts is opened for writing.
func (f *Folder) PrepareWrite(id folder.NodeID) error {
	return f.call(notice.Foreseen{File: id}, func() error { f.files.PrepareWrite(id); return nil })
}

// Write publishes a version of a regular file, whose chunks are stored already.
func (f *Folder) Write(id folder.NodeID, e folder.Edit) (folder.Attr, error) {
	return f.callOn(notice.Foreseen{File: id}, func() error { return f.files.Write(id, e) })
}

// SetAttr changes a file's mode, owner or times.
func (f *Folder) SetAttr(id folder.NodeID, change folder.AttrChange) (folder.Attr, error) {
	return f.callOn(notice.Foreseen{File: id}, func() error { return f.files.SetAttr(id, change) })
}

// SetXattr sets an extended attribute.
func (f *Folder) SetXattr(id folder.NodeID, name string, value []byte, mode folder.XattrMode) error {
	return f.call(notice.Foreseen{File: id}, func() error { return f.files.SetXattr(id, name, value, mode) })
}

// RemoveXattr removes an extended attribute.
func (f *Folder) RemoveXattr(id folder.NodeID, name string) error {
	return f.call(notice.Foreseen{File: id}, func() error { return f.files.RemoveXattr(id, name) })
}
