package kernel

import (
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/folder"
)

// The flags of fallocate, as the protocol has them on every system.
const (
	keepSize  = 0x01
	punchHole = 0x02
	zeroRange = 0x10
)

// maxCopyBytes keeps the count of bytes copied within the reply's 32 bits.
const maxCopyBytes = 1 << 30

func accessOf(flags uint32) view.Access {
	switch flags & syscall.O_ACCMODE {
	case syscall.O_RDWR:
		return view.ReadWrite
	case syscall.O_RDONLY:
		return view.ReadOnly
	}
	return view.WriteOnly
}

func fillOpen(out *fuse.OpenOut, h view.Handle, access view.Access) {
	out.Fh, out.OpenFlags = uint64(h), 0
	if !h.DropsPages() {
		out.OpenFlags |= fuse.FOPEN_KEEP_CACHE
	}
	if h.Direct() {
		out.OpenFlags |= fuse.FOPEN_DIRECT_IO
	}
	if access == view.ReadOnly {
		out.OpenFlags |= fuse.FOPEN_NOFLUSH
	}
}

// Create makes a regular file and opens it.
func (f *FileSystem) Create(_ <-chan struct{}, in *fuse.CreateIn, name string, out *fuse.CreateOut) fuse.Status {
	return f.serveEntry(&in.InHeader, name, &out.EntryOut, func(name view.Name) (view.Entry, error) {
		access, file := accessOf(in.Flags), f.newFile(&in.InHeader, folder.Regular, in.Mode)
		entry, h, err := f.view.Databases.CreateOpen(name, file, access, in.Flags&syscall.O_EXCL != 0, view.Thread(in.Pid))
		fillOpen(&out.OpenOut, h, access)
		return entry, err
	})
}

// Open opens a regular file. For O_TRUNC the kernel follows it with SetAttr.
func (f *FileSystem) Open(_ <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return f.serve(in.NodeId, func(node view.Node) error {
		access := accessOf(in.Flags)
		h, err := f.view.Databases.Open(node, access, view.Thread(in.Pid))
		fillOpen(out, h, access)
		return err
	})
}

// Read reads from an open file.
func (f *FileSystem) Read(_ <-chan struct{}, in *fuse.ReadIn, buf []byte) (result fuse.ReadResult, status fuse.Status) {
	status = f.serve(in.NodeId, func(node view.Node) error {
		n, err := f.read(node, in, buf[:in.Size])
		if err == nil {
			result = fuse.ReadResultData(buf[:n])
		}
		return err
	})
	return result, status
}

// read tells the two kinds of read apart by the lock owner, which only a direct one
// names. Even a direct handle fills the kernel's cache, for mmap and splice.
func (f *FileSystem) read(node view.Node, in *fuse.ReadIn, buf []byte) (int, error) {
	h := view.Handle(in.Fh)
	if in.ReadFlags&fuse.READ_LOCKOWNER != 0 {
		return f.view.Data.ReadDirect(node, h, buf, int64(in.Offset))
	}
	if h.Direct() {
		if err := f.view.Data.AdmitToCache(node, h, view.Thread(in.Pid)); err != nil {
			return 0, err
		}
	}
	return f.view.Data.Read(node, buf, int64(in.Offset))
}

// Write writes to an open file. For O_SYNC the kernel follows it with Fsync.
func (f *FileSystem) Write(_ <-chan struct{}, in *fuse.WriteIn, data []byte) (uint32, fuse.Status) {
	at := view.AtOffset
	if in.WriteFlags&fuse.WRITE_CACHE != 0 {
		at = view.Writeback
	} else if in.Flags&syscall.O_APPEND != 0 {
		at = view.AtEnd
	}
	return uint32(len(data)), f.serve(in.NodeId, func(node view.Node) error {
		if in.WriteFlags&fuse.WRITE_KILL_SUIDGID != 0 {
			if err := f.view.Attrs.DropPrivileges(node); err != nil {
				return err
			}
		}
		return f.view.Data.Write(node, view.Handle(in.Fh), data, int64(in.Offset), at)
	})
}

// Flush answers close.
func (f *FileSystem) Flush(_ <-chan struct{}, in *fuse.FlushIn) fuse.Status {
	return f.serve(in.NodeId, func(node view.Node) error { return f.view.Publisher.Flush(node, view.Handle(in.Fh)) })
}

// Fsync answers fsync and fdatasync.
func (f *FileSystem) Fsync(_ <-chan struct{}, in *fuse.FsyncIn) fuse.Status {
	return f.serve(in.NodeId, func(node view.Node) error {
		return f.view.Publisher.Sync(node, view.Handle(in.Fh), view.Thread(in.Pid))
	})
}

// SyncIsQuick guesses whether an fsync of node will return without waiting for the disk.
func (f *FileSystem) SyncIsQuick(node uint64) bool {
	return f.view.Publisher.MayPutOffSync(view.Node(node))
}

// Release comes some time after a handle's last descriptor and mapping are gone.
func (f *FileSystem) Release(_ <-chan struct{}, in *fuse.ReleaseIn) {
	f.serve(in.NodeId, func(node view.Node) error {
		f.view.Handles.Release(node, view.Handle(in.Fh))
		return nil
	})
}

// Lseek answers SEEK_DATA and SEEK_HOLE.
func (f *FileSystem) Lseek(_ <-chan struct{}, in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status {
	return f.serve(in.NodeId, func(node view.Node) error {
		if int64(in.Offset) < 0 {
			return view.ErrPastEnd
		}
		found, err := f.view.Data.Find(node, view.Handle(in.Fh), int64(in.Offset), in.Whence == unix.SEEK_HOLE)
		out.Offset = uint64(found)
		return err
	})
}

// Fallocate extends a file or makes a hole in it.
func (f *FileSystem) Fallocate(_ <-chan struct{}, in *fuse.FallocateIn) fuse.Status {
	return f.serve(in.NodeId, func(node view.Node) error {
		how := view.Allocation{Zero: in.Mode&(punchHole|zeroRange) != 0, Extend: in.Mode&keepSize == 0}
		switch {
		case in.Mode&^(keepSize|punchHole|zeroRange) != 0:
			return errUnsupported
		case in.Offset+in.Length > folder.MaxFileBytes && how.Extend:
			return folder.ErrFileTooBig
		case !how.Zero && in.Length > available(f.disk.Usage()) && !f.view.Data.MakeRoom(int64(min(in.Length, folder.MaxFileBytes))):
			return syscall.ENOSPC
		}
		return f.view.Data.Allocate(node, view.Handle(in.Fh), view.Range{Offset: int64(in.Offset), Length: int64(in.Length)}, how)
	})
}

// CopyFileRange copies between open files without moving their bytes.
func (f *FileSystem) CopyFileRange(_ <-chan struct{}, in *fuse.CopyFileRangeIn) (copied uint32, status fuse.Status) {
	status = f.serve(in.NodeId, func(from view.Node) error {
		r := view.Range{Offset: int64(in.OffIn), Length: int64(min(in.Len, maxCopyBytes))}
		n, err := f.view.Data.Copy(from, view.Handle(in.FhIn), r, view.Node(in.NodeIdOut), view.Handle(in.FhOut), int64(in.OffOut))
		copied = uint32(n)
		return err
	})
	return copied, status
}
