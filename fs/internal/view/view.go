// Package view is the folder as one kernel sees it: the inodes and names that
// the kernel may have cached, and the files it has open.
//
// One rule keeps the bytes of two versions apart. The content of a kernel inode
// changes only by writes through that inode, or by growing at its end. Any other
// version gets a new inode, and the old one is retired: it serves the handles it
// has and loses its names.
package view

import (
	"log/slog"
	"sync"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
)

// Replica is the part of a replica that holds files.
type Replica interface {
	Lookup(dir folder.NodeID, name string) (folder.Attr, error)
	Stat(id folder.NodeID) (folder.Attr, error)
	List(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error)
	Parent(dir folder.NodeID) (folder.NodeID, error)
	Path(id folder.NodeID) string

	Create(dir folder.NodeID, name string, file folder.NewFile) (folder.Attr, error)
	Link(file, dir folder.NodeID, name string) (folder.Attr, error)
	Unlink(dir folder.NodeID, name string, by folder.Caller) (folder.Outcome, error)
	Rmdir(dir folder.NodeID, name string, sweep folder.Sweep) error
	Rename(from, to folder.Name, mode folder.RenameMode, held folder.Held) (folder.Outcome, error)
	SetAttr(id folder.NodeID, change folder.AttrChange) (folder.Attr, error)
	Write(id folder.NodeID, edit folder.Edit) (folder.Attr, error)
	PrepareWrite(id folder.NodeID) error

	Xattr(id folder.NodeID, name string) ([]byte, error)
	Xattrs(id folder.NodeID) ([]string, error)
	SetXattr(id folder.NodeID, name string, value []byte, mode folder.XattrMode) error
	RemoveXattr(id folder.NodeID, name string) error

	Sync() error
	Room() error
	Watch(func(folder.Changes))
}

// Node is the kernel's number for an inode. Numbers are never used twice.
type Node uint64

// Thread is the kernel's number for the thread that made a request.
type Thread uint32

// Root is the mount point.
const Root Node = 1

// Owner is a user and a group.
type Owner struct{ UID, GID uint32 }

// Options says how a View presents the folder.
type Options struct {
	// Mounter owns what nobody made, and everything else unless KeepOwners is set.
	Mounter    Owner
	KeepOwners bool
	// MaxInodes is the number of inodes above which the kernel is asked to forget some.
	MaxInodes int
	// MaxHeldBytes bounds the memory for mapped writes that the store refuses.
	MaxHeldBytes int64
	Logger       *slog.Logger
}

// View answers for one mount. It is safe for concurrent use.
type View struct {
	replica Replica
	library *content.Library
	options Options
	inbox   inbox

	// mu is held across each call to the replica and the record of its answer, so
	// that an invalidation finds every answer that was given before its change.
	// It is never held while a file's bytes are read or written, or the kernel is
	// notified. Counting the holes of a sparse file may read its stored chunk lists.
	mu         sync.Mutex
	nodes      map[Node]*inode
	current    map[folder.NodeID]*inode // the inode that a lookup of the file gives
	opened     map[*inode]struct{}
	losses     map[folder.NodeID]error // why a file lacks some of its mapped writes
	stale      staleCache
	lastNode   Node
	lastHandle Handle
	pruneAbove int // pruning waits for this many inodes, while the kernel forgets the last lot
	closed     bool
}

// New returns a View that watches r. Invalidate must run for as long as it is used.
func New(r Replica, l *content.Library, o Options) *View {
	v := &View{
		replica: r,
		library: l,
		options: o,
		inbox:   inbox{wake: make(chan struct{}, 1)},
		nodes:   map[Node]*inode{},
		current: map[folder.NodeID]*inode{},
		opened:  map[*inode]struct{}{},
		losses:  map[folder.NodeID]error{},
	}
	v.newInode(folder.Attr{ID: crdt.Root, Kind: folder.Directory}).lookups = 1
	r.Watch(v.inbox.add)
	return v
}

// Path names node for a log line.
func (v *View) Path(node Node) string {
	v.mu.Lock()
	defer v.mu.Unlock()
	n, err := v.inode(node)
	if err != nil {
		return ""
	}
	return v.replica.Path(n.id)
}
