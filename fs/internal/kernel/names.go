package kernel

import (
	"slices"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/folder"
)

// serveEntry runs a request that is answered with an entry.
func (f *FileSystem) serveEntry(in *fuse.InHeader, name string, out *fuse.EntryOut, request func(view.Name) (view.Entry, error)) fuse.Status {
	return f.serve(in.NodeId, func(dir view.Node) error {
		entry, err := request(view.Name{Dir: dir, Name: name})
		fillEntry(out, entry)
		return err
	})
}

// Lookup finds a name.
func (f *FileSystem) Lookup(_ <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	return f.serveEntry(in, name, out, f.view.Names.Lookup)
}

func (f *FileSystem) newFile(in *fuse.InHeader, kind folder.Kind, mode uint32) folder.NewFile {
	return folder.NewFile{Kind: kind, Mode: mode & permissions, UID: in.Uid, GID: in.Gid, By: folder.Caller{Sweep: f.processes.sweep(in.Pid)}}
}

func (f *FileSystem) create(in *fuse.InHeader, name string, file folder.NewFile, out *fuse.EntryOut) fuse.Status {
	return f.serveEntry(in, name, out, func(name view.Name) (view.Entry, error) { return f.view.Names.Create(name, file) })
}

// Mkdir makes a directory.
func (f *FileSystem) Mkdir(_ <-chan struct{}, in *fuse.MkdirIn, name string, out *fuse.EntryOut) fuse.Status {
	return f.create(&in.InHeader, name, f.newFile(&in.InHeader, folder.Directory, in.Mode), out)
}

// Mknod makes a FIFO, a socket, a device node or an empty file.
func (f *FileSystem) Mknod(_ <-chan struct{}, in *fuse.MknodIn, name string, out *fuse.EntryOut) fuse.Status {
	kind := slices.Index(fileTypes[:], in.Mode&syscall.S_IFMT)
	if kind <= 0 {
		return fuse.EINVAL
	}
	file := f.newFile(&in.InHeader, folder.Kind(kind), in.Mode)
	if file.Kind == folder.CharDevice || file.Kind == folder.BlockDevice {
		file.Rdev = in.Rdev
	}
	return f.create(&in.InHeader, name, file, out)
}

// Symlink makes a symlink.
func (f *FileSystem) Symlink(_ <-chan struct{}, in *fuse.InHeader, target, name string, out *fuse.EntryOut) fuse.Status {
	file := f.newFile(in, folder.Symlink, 0o777)
	file.Target = target
	return f.create(in, name, file, out)
}

// Link makes a hard link.
func (f *FileSystem) Link(_ <-chan struct{}, in *fuse.LinkIn, name string, out *fuse.EntryOut) fuse.Status {
	return f.serveEntry(&in.InHeader, name, out, func(name view.Name) (view.Entry, error) {
		return f.view.Names.Link(view.Node(in.Oldnodeid), name, f.processes.sweep(in.Pid))
	})
}

// Unlink removes a name.
func (f *FileSystem) Unlink(_ <-chan struct{}, in *fuse.InHeader, name string) fuse.Status {
	return f.serve(in.NodeId, func(dir view.Node) error {
		return f.view.Names.Unlink(view.Name{Dir: dir, Name: name}, f.processes.sweep(in.Pid))
	})
}

// Rmdir removes a directory.
func (f *FileSystem) Rmdir(_ <-chan struct{}, in *fuse.InHeader, name string) fuse.Status {
	return f.serve(in.NodeId, func(dir view.Node) error {
		return f.view.Names.Rmdir(view.Name{Dir: dir, Name: name}, f.processes.sweep(in.Pid))
	})
}

// Rename moves or exchanges entries.
func (f *FileSystem) Rename(_ <-chan struct{}, in *fuse.RenameIn, from, to string) fuse.Status {
	var mode folder.RenameMode
	switch in.Flags {
	case 0:
		mode = folder.Replace
	case renameNoReplace:
		mode = folder.NoReplace
	case renameExchange:
		mode = folder.Exchange
	default:
		return fuse.EINVAL
	}
	return f.serve(in.NodeId, func(dir view.Node) error {
		return f.view.Names.Rename(view.Name{Dir: dir, Name: from}, view.Name{Dir: view.Node(in.Newdir), Name: to}, mode, f.processes.sweep(in.Pid))
	})
}
