package sim

import (
	"encoding/binary"
	"iter"
	"slices"
	"time"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/dev/sim/memstore"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/folder/engine"
)

// Replica is what the simulator uses of a engine.Folder.
type Replica interface {
	reader
	editor
	syncer
}

// lister is what a past view has of a reader.
type lister interface {
	List(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error)
	Xattr(id folder.NodeID, name string) ([]byte, error)
}

type reader interface {
	lister
	Lookup(dir folder.NodeID, name string) (folder.Attr, error)
	Stat(folder.NodeID) (folder.Attr, error)
	Parent(folder.NodeID) (folder.NodeID, error)
	Conflicts() ([]folder.Conflict, error)
	FindConflict(path string) (folder.Conflict, error)
	History(path string) ([]folder.Revision, error)
	Check(progress func(int)) ([]string, error)
	TakeNews() folder.News
}

type editor interface {
	Create(dir folder.NodeID, name string, n folder.NewFile) (folder.Made, error)
	Link(file, dir folder.NodeID, name string, by folder.Caller) (folder.Made, error)
	Write(folder.NodeID, folder.Edit) (folder.Attr, error)
	PrepareWrite(folder.NodeID) error
	Unlink(dir folder.NodeID, name string, by folder.Caller) (folder.Outcome, error)
	Rmdir(dir folder.NodeID, name string, sweep folder.Sweep) error
	Rename(from, to folder.Name, mode folder.RenameMode, by folder.Caller) (folder.Outcome, error)
	SetAttr(folder.NodeID, folder.AttrChange) (folder.Attr, error)
	SetXattr(id folder.NodeID, name string, value []byte, mode folder.XattrMode) error
	RemoveXattr(id folder.NodeID, name string) error
	MakeLocal(name folder.Name, by folder.Caller) (folder.Outcome, error)
	ResolveConflict(path string, keep folder.Keep, held folder.Held) error
	Restore(path string) (folder.Restored, error)
	RestoreVersion(path string, version folder.Stamp) error
}

type syncer interface {
	Vector() folder.Vector
	TakeLive(maxBytes int) (folder.Live, error)
	Merge(...batch.Part) error
	MergeInPieces(iter.Seq2[batch.Part, error]) error
	Wants(after folder.Cursor, limit int) ([]folder.Want, error)
	Backlog() folder.Backlog
	Arrived([]folder.Want) error
	Acknowledge() error
	Reclaim(folder.Reclaiming, folder.Cursor) (folder.Reclaimed, folder.Cursor, error)
	Reindex() error
}

// device is one machine.
type device struct {
	Replica
	index  int
	store  *memstore.Store
	origin crdt.Origin
	starts int
	skew   folder.Time
	late   bool // content arrives only when it is fetched
	sweep  folder.Sweep

	knows        stepSet
	view         *view
	writer       *writer
	process      *process
	backup       *backup
	rolledBackAt int // the step of its last return to the backup

	timeline engine.Timeline
	moments  []moment
	expired  folder.Time // it need not know of earlier moments
}

// writer is a file held open for writing. The mount keeps showing its version.
type writer struct {
	file  folder.NodeID
	base  folder.Stamp
	label label
	wrote bool
}

type backup struct {
	store   *memstore.Store
	knows   stepSet
	moments []moment
	expired folder.Time
}

const (
	year = folder.Time(365 * 24 * time.Hour)
	// tinyCache makes a folder drop its cache all the time, and commit in pieces.
	tinyCache = 3
)

// boot starts d's daemon. Every second start has a tiny cache.
func (w *world) boot(d *device) {
	d.starts++
	d.origin = crdt.Origin(uint64(d.starts*maxDevices+d.index) * 0x9e3779b97f4a7c15)
	f := must(engine.Open(d.store, w.config(d)))
	if d.Replica, d.timeline, d.writer, d.process = f, f.Timeline(), nil, nil; w.options.Wrap != nil {
		d.Replica = w.options.Wrap(f)
	}
	now := d.timeline.Reach().To // which a clock that was put back has made earlier
	d.moments = slices.DeleteFunc(d.moments, func(m moment) bool { return m.at > now })
}

func (w *world) config(d *device) folder.Config {
	config := folder.Config{
		Origin: d.origin, Device: folder.DeviceID(deviceName(d.index)), Name: deviceName(d.index),
		Now:   func() folder.Time { return w.time + d.skew },
		Holds: func(chunk.Ref) bool { return !d.late },
		Rules: readRules,
	}
	if d.starts%2 == 0 {
		config.CacheRecords = tinyCache
	}
	return config
}

func (d *device) String() string { return deviceName(d.index) }

// behind reports whether some file may show an older version for want of content.
func (d *device) behind() bool { return d.Backlog().Files > 0 }

func (d *device) holds(file folder.NodeID) bool { return d.writer != nil && d.writer.file == file }

// held is the folder.Held that d's mount would give.
func (d *device) held(file folder.NodeID) folder.Stamp {
	if d.holds(file) {
		return d.writer.base
	}
	return folder.Stamp{}
}

// sees returns the content that a user of d reads at n.
func (d *device) sees(n *node) label {
	if d.holds(n.ID) {
		return d.writer.label
	}
	return n.label()
}

// label stands for the bytes of a file or the target of a symlink.
type label int

const (
	empty     label = 0
	noContent label = -1
)

func (l label) ref() (ref chunk.Ref) {
	binary.BigEndian.PutUint64(ref.ID[:], uint64(l))
	ref.Size = int64(l)
	return ref
}
