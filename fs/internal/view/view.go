package view

import (
	"log/slog"

	"github.com/movefs/movefs/fs/internal/procfs"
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
	Resolve(path string) (folder.Attr, error)

	Create(dir folder.NodeID, name string, file folder.NewFile) (folder.Made, error)
	Link(file, dir folder.NodeID, name string, by folder.Caller) (folder.Made, error)
	Unlink(dir folder.NodeID, name string, by folder.Caller) (folder.Outcome, error)
	Rmdir(dir folder.NodeID, name string, sweep folder.Sweep) error
	Rename(from, to folder.Name, mode folder.RenameMode, by folder.Caller) (folder.Outcome, error)
	MakeLocal(name folder.Name, by folder.Caller) (folder.Outcome, error)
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
type Thread = procfs.Thread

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

// View answers for one mount. It and its parts are safe for concurrent use.
type View struct {
	Databases   *Databases
	Listings    *Listings
	Names       *Names
	Data        *Data
	Handles     *Handles
	Publisher   *Publisher
	Attrs       *Attrs
	Xattrs      *Xattrs
	Invalidator *Invalidator

	table   *table
	replica Replica
}

// New returns a View that watches r. Its Invalidator must run for as long as it is used.
func New(r Replica, l *content.Library, o Options) *View {
	inbox := &inbox{wake: make(chan struct{}, 1)}
	stale := &staleCache{inbox: inbox}
	table := newTable(stale, inbox, o.MaxInodes)
	tails := &tails{table: table, inbox: inbox, library: l}
	tracker := &tracker{tails: tails, table: table, stale: stale, inbox: inbox, replica: r}
	lost := &lostWrites{replica: r, logger: o.Logger, causes: map[folder.NodeID]error{}}
	follower := &follower{tracker: tracker, tails: tails, table: table, stale: stale, replica: r, library: l}

	sides := &sideFiles{table: table, stale: stale, replica: r, logger: o.Logger, databases: map[*database]struct{}{}}

	v := &View{table: table, replica: r}
	v.Invalidator = &Invalidator{follower: follower, table: table, stale: stale, inbox: inbox}
	v.Xattrs = &Xattrs{tracker: tracker, table: table, replica: r}
	v.Attrs = &Attrs{tracker: tracker, tails: tails, table: table, replica: r, library: l, mounter: o.Mounter, keepOwners: o.KeepOwners}
	v.Publisher = &Publisher{
		sides: sides, lost: lost, tracker: tracker, table: table, inbox: inbox,
		replica: r, library: l, logger: o.Logger,
	}
	v.Handles = &Handles{
		publisher: v.Publisher, tracker: tracker, table: table, inbox: inbox,
		replica: r, library: l, sentBack: map[Thread]bool{},
	}
	v.Data = &Data{
		handles: v.Handles, publisher: v.Publisher, lost: lost, table: table, stale: stale,
		replica: r, library: l, maxHeldBytes: o.MaxHeldBytes,
	}
	v.Names = &Names{
		handles: v.Handles, publisher: v.Publisher, attrs: v.Attrs, sides: sides, lost: lost,
		tracker: tracker, table: table, stale: stale, inbox: inbox, replica: r,
	}
	v.Databases = &Databases{
		names: v.Names, handles: v.Handles, publisher: v.Publisher, sides: sides,
		table: table, stale: stale, replica: r, library: l,
	}
	v.Listings = &Listings{names: v.Names, sides: sides, table: table, replica: r}
	l.Provide([]byte(folder.PassBy))
	r.Watch(inbox.add)
	return v
}

// Path names node for a log line.
func (v *View) Path(node Node) string {
	v.table.mu.Lock()
	defer v.table.mu.Unlock()
	n, err := v.table.inode(node)
	if err != nil {
		return ""
	}
	return v.replica.Path(n.id)
}

// Forget drops count of the kernel's references to node.
func (v *View) Forget(node Node, count uint64) {
	v.table.mu.Lock()
	defer v.table.mu.Unlock()
	if n := v.table.nodes[node]; n != nil && node != Root {
		n.lookups -= min(count, n.lookups)
		v.table.discardIfUnused(n)
	}
}

// Close publishes what it can and lets go of all content. No other method of the
// View or its parts may be running, and none may be called afterwards.
func (v *View) Close() error { return v.Publisher.close() }
