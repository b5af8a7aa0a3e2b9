package kernel

import (
	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/movefs/movefs/fs/internal/view"
)

// The least room that a name takes in a listing, without and with its attributes.
const (
	minDirentBytes     = 32
	minDirentPlusBytes = 160
)

// OpenDir starts a listing.
func (f *FileSystem) OpenDir(_ <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return f.serve(in.NodeId, func(node view.Node) error {
		cache, err := f.view.Listings.Open(node)
		switch cache {
		case view.KeepCache:
			out.OpenFlags = fuse.FOPEN_CACHE_DIR | fuse.FOPEN_KEEP_CACHE
		case view.RefillCache:
			out.OpenFlags = fuse.FOPEN_CACHE_DIR
		}
		return err
	})
}

// ReleaseDir ends a listing.
func (f *FileSystem) ReleaseDir(in *fuse.ReleaseIn) {
	f.serve(in.NodeId, func(node view.Node) error {
		f.view.Listings.Close(node)
		return nil
	})
}

// FsyncDir makes every change so far durable.
func (f *FileSystem) FsyncDir(_ <-chan struct{}, in *fuse.FsyncIn) fuse.Status {
	return f.serve(in.NodeId, func(dir view.Node) error { return f.view.Publisher.SyncDirectory(dir, view.Thread(in.Pid)) })
}

// ReadDirPlus lists names with their attributes.
func (f *FileSystem) ReadDirPlus(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return f.serve(in.NodeId, func(node view.Node) error {
		return f.view.Listings.List(node, view.Offset(in.Offset), int(in.Size/minDirentPlusBytes), &plusPage{list: out})
	})
}

// ReadDir lists names, for a kernel that has no ReadDirPlus.
func (f *FileSystem) ReadDir(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return f.serve(in.NodeId, func(node view.Node) error {
		page := &plainPage{list: out}
		err := f.view.Listings.List(node, view.Offset(in.Offset), int(in.Size/minDirentBytes), page)
		for _, unsent := range page.nodes {
			f.view.Forget(unsent, 1)
		}
		return err
	})
}

func dirent(l view.Listed) fuse.DirEntry {
	return fuse.DirEntry{Name: l.Name, Mode: fileTypes[l.Kind], Ino: l.Inode, Off: uint64(l.Next)}
}

type plusPage struct {
	list *fuse.DirEntryList
	last *fuse.EntryOut
}

func (p *plusPage) Add(l view.Listed) bool {
	p.last = p.list.AddDirLookupEntry(dirent(l))
	return p.last != nil
}

func (p *plusPage) Describe(e view.Entry) { fillEntry(p.last, e) }

type plainPage struct {
	list  *fuse.DirEntryList
	nodes []view.Node
}

func (p *plainPage) Add(l view.Listed) bool { return p.list.AddDirEntry(dirent(l)) }

func (p *plainPage) Describe(e view.Entry) { p.nodes = append(p.nodes, e.Node) }
