package treecopy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"syscall"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
)

const listPage = 1024

var errRecordLost = errors.New("its record was lost to damage")

// Replica is the folder to export.
type Replica interface {
	Stat(id folder.NodeID) (folder.Attr, error)
	List(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error)
	// Unlisted returns the entries at the top that List leaves out.
	Unlisted() ([]folder.DirEntry, error)
	Xattrs(id folder.NodeID) ([]string, error)
	Xattr(id folder.NodeID, name string) ([]byte, error)
}

// Export writes what the directory at path holds, or the file there, into target, which must
// be new or empty. Local files come along, and _conflicts unless it is empty; .trash and
// history do not.
func Export(ctx context.Context, r Replica, library *content.Library, path, target string, progress func(control.Progress)) (control.Copied, error) {
	if entries, _ := os.ReadDir(target); len(entries) > 0 { // any other trouble shows below
		return control.Copied{}, fmt.Errorf("%s is not empty\nExport to a new or an empty directory", humantext.Quote(target))
	}
	top, err := exporter{r, library}.top(path)
	if err != nil {
		return control.Copied{}, err
	}
	if err := os.MkdirAll(target, 0o777); err != nil {
		return control.Copied{}, fmt.Errorf("cannot export: %w", err)
	}
	return copyTree(ctx, top, target, progress)
}

type exporter struct {
	replica Replica
	library *content.Library
}

// top returns the directory whose items are exported.
func (e exporter) top(path string) (item, error) {
	root, err := e.replica.Stat(crdt.Root)
	if err != nil {
		return item{}, err
	}
	found := e.item("", root)
	for _, name := range folder.SplitPath(path) {
		if found.kind() != syscall.S_IFDIR {
			return item{}, folder.ErrNotDir
		}
		items, err := found.list()
		i := slices.IndexFunc(items, func(it item) bool { return it.name == name })
		if i < 0 {
			return item{}, cmp.Or[error](err, folder.ErrNotFound)
		}
		found = items[i]
	}
	if found.kind() != syscall.S_IFDIR {
		return item{list: func() ([]item, error) { return []item{found}, nil }}, nil
	}
	return found, nil
}

func (e exporter) item(name string, attr folder.Attr) item {
	if attr.Kind == 0 { // all that damage has left of the file is its name
		return item{name: name, mode: syscall.S_IFREG, open: func() (source, error) { return nil, errRecordLost }}
	}
	it := item{
		name: name, mode: typeBits(attr.Kind) | attr.Mode, device: uint64(attr.Rdev),
		// No device may plant a setuid program for whoever exports.
		uid: ^uint32(0), gid: ^uint32(0),
		size: attr.Content.Size, target: attr.Target, atime: attr.ATime.Std(), mtime: attr.MTime.Std(),
		list:   func() ([]item, error) { return e.list(attr.ID) },
		open:   func() (source, error) { return storedFile{e.library.Open(attr.Content)}, nil },
		xattrs: func() (map[string][]byte, error) { return e.xattrs(attr.ID) },
	}
	if attr.Links > 1 && attr.Kind != folder.Directory {
		it.identity = [2]uint64{attr.ID.Time, uint64(attr.ID.Origin)}
	}
	return it
}

func typeBits(kind folder.Kind) uint32 {
	return [...]uint32{
		folder.Regular: syscall.S_IFREG, folder.Directory: syscall.S_IFDIR, folder.Symlink: syscall.S_IFLNK,
		folder.FIFO: syscall.S_IFIFO, folder.Socket: syscall.S_IFSOCK,
		folder.CharDevice: syscall.S_IFCHR, folder.BlockDevice: syscall.S_IFBLK,
	}[kind]
}

func (e exporter) list(dir folder.NodeID) (items []item, err error) {
	if dir == crdt.Root {
		unlisted, err := e.replica.Unlisted()
		if err != nil {
			return nil, err
		}
		for _, entry := range unlisted {
			items = append(items, e.item(entry.Name, entry.Attr))
		}
	}
	for after := folder.Cursor(""); ; {
		entries, err := e.replica.List(dir, after, listPage)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			after = entry.Cursor
			if dir != crdt.Root || entry.Name != folder.ConflictsName || !e.empty(entry.Attr.ID) {
				items = append(items, e.item(entry.Name, entry.Attr))
			}
		}
		if len(entries) < listPage {
			return items, nil
		}
	}
}

func (e exporter) empty(dir folder.NodeID) bool {
	entries, err := e.replica.List(dir, "", 1)
	return err == nil && len(entries) == 0
}

func (e exporter) xattrs(id folder.NodeID) (map[string][]byte, error) {
	names, err := e.replica.Xattrs(id)
	xattrs := map[string][]byte{}
	for _, name := range names {
		if err == nil {
			xattrs[name], err = e.replica.Xattr(id, name)
		}
	}
	return xattrs, err
}

type storedFile struct{ *content.File }

func (f storedFile) Close() error {
	f.File.Close()
	return nil
}

func (f storedFile) data(offset, size int64) (start, end int64) {
	start, ok := f.Find(offset, false)
	if !ok {
		return size, size
	}
	if end, ok = f.Find(start, true); !ok {
		end = size
	}
	return start, end
}
