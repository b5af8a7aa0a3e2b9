// Package kernel translates between the FUSE protocol and a view of the folder.
package kernel

import (
	"log/slog"
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/store"
)

// Disk reports the room on the disk that holds the folder.
type Disk interface {
	Usage() store.Usage
}

// FileSystem answers the kernel's requests. Locks are left to the kernel, and
// permissions too. No request gives up when its caller gets a signal, since a
// change that is half made cannot be taken back.
type FileSystem struct {
	fuse.RawFileSystem // answers ENOSYS

	view      *view.View
	disk      Disk
	logger    *slog.Logger
	processes processes
	gate      sync.RWMutex // shared by requests; Stop takes it for good
}

var _ fuse.RawFileSystem = (*FileSystem)(nil)

// New returns a FileSystem that serves v.
func New(v *view.View, disk Disk, logger *slog.Logger) *FileSystem {
	return &FileSystem{RawFileSystem: fuse.NewDefaultRawFileSystem(), view: v, disk: disk, logger: logger}
}

// Stop waits for the requests in flight, and fails all later ones. It is called once.
func (f *FileSystem) Stop() { f.gate.Lock() }

// serve runs one request about node, and turns its error into a status.
func (f *FileSystem) serve(node uint64, request func(view.Node) error) fuse.Status {
	if !f.gate.TryRLock() {
		return fuse.Status(syscall.ENOTCONN)
	}
	defer f.gate.RUnlock()
	err := request(view.Node(node))
	if err == nil {
		return fuse.OK
	}
	errno := errnoOf(err)
	if errno == syscall.EIO {
		f.logger.Error("input/output error", "file", f.view.Path(view.Node(node)), "error", err)
	}
	return fuse.Status(errno)
}

// Forget drops references to an inode.
func (f *FileSystem) Forget(node, count uint64) {
	f.serve(node, func(node view.Node) error {
		f.view.Forget(node, count)
		return nil
	})
}

const (
	blockBytes = 4096
	// maxFiles stands in for the count of inodes, which has no fixed limit.
	maxFiles = 1 << 32
)

// StatFs reports the disk that holds the state, less the reserve.
func (f *FileSystem) StatFs(_ <-chan struct{}, in *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	return f.serve(in.NodeId, func(view.Node) error {
		usage := f.disk.Usage()
		*out = fuse.StatfsOut{
			Blocks:  usage.Total / blockBytes,
			Bfree:   usage.Free / blockBytes,
			Bavail:  available(usage) / blockBytes,
			Files:   maxFiles,
			Ffree:   min(available(usage)/blockBytes, maxFiles),
			Bsize:   blockBytes,
			Frsize:  blockBytes,
			NameLen: folder.MaxNameBytes,
		}
		return nil
	})
}

func available(u store.Usage) uint64 { return u.Free - min(u.Free, u.Reserve) }

// Ioctl answers as a file system that has none.
func (f *FileSystem) Ioctl(<-chan struct{}, *fuse.IoctlIn, []byte, *fuse.IoctlOut, []byte) fuse.Status {
	return fuse.Status(syscall.ENOTTY)
}
