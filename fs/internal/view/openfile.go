package view

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
)

// Access is what a file is opened for.
type Access uint8

// The kinds of access. Only ReadWrite allows writing through a shared mapping.
const (
	ReadOnly Access = iota
	WriteOnly
	ReadWrite
	accessKinds
)

// Handle names one open of a file. Its low bits hold its Access and how it uses the
// kernel's cache. It is never 0.
type Handle uint64

const (
	accessBits Handle = 1<<2 - 1
	direct     Handle = 1 << 2
	dropsPages Handle = 1 << 3
	handleStep Handle = 1 << 4
)

func (h Handle) access() Access { return Access(h & accessBits) }

// Direct reports whether reads and writes of h must bypass the kernel's cache.
func (h Handle) Direct() bool { return h&direct != 0 }

// DropsPages reports whether the kernel must drop the inode's pages before h is used.
func (h Handle) DropsPages() bool { return h&dropsPages != 0 }

// mappings stands for all shared mappings of a file, where a Handle is needed. The
// kernel does not say which handle a modified page was mapped through.
const mappings Handle = 0

// opening is a handle, and the thread that opened it.
type opening struct {
	handle Handle
	by     Thread
}

// openFile is the state that all handles of an inode share.
type openFile struct {
	// io is held while the content changes or is published. It is taken before
	// table.mu, which guards the other fields.
	io sync.Mutex

	membership atomic.Pointer[member] // of a database

	file    *sharedFile // replaced only under both locks
	handles [accessKinds]int
	openers []opening
	unused  []opening         // the writers with no change, close or fsync yet, oldest first
	attr    folder.Attr       // the last known, for when the file is gone
	xattrs  map[string][]byte // set since it was deleted; nil for one removed
	behind  bool              // another version waits for the writers to close
	tail    tail              // once the inode is retired

	snapshots map[Handle]*sharedFile // what direct handles read in place of file

	dirty    bool
	size     int64       // while dirty
	shrunk   bool        // since it was last published
	mtime    folder.Time // while dirty
	written  folder.Time // when it was last written
	mtimeSet bool        // mtime was given since then
	writer   Handle      // wrote last
	author   Handle      // made the version shown, and may amend it
	timer    *time.Timer // publishes what is held open
	untold   []Handle    // made unpublished writes, and no close or fsync of theirs has failed since
	failing  bool        // the last publish failed, and that was logged
}

// writing reports whether the inode's content is in the hands of this device.
func (o *openFile) writing() bool {
	return o != nil && (o.dirty || o.handles[WriteOnly]+o.handles[ReadWrite] > 0 || o.member() != nil)
}

func (o *openFile) hasHandles() bool { return o != nil && o.handles != [accessKinds]int{} }

// noteWriter records that h has changed the content.
func (o *openFile) noteWriter(h Handle, at Placement) {
	o.markUsed(h)
	if at == Writeback {
		h = mappings
	}
	if !slices.Contains(o.untold, h) {
		o.untold = append(o.untold, h)
	}
}

func (o *openFile) markUsed(h Handle) {
	o.unused = slices.DeleteFunc(o.unused, func(u opening) bool { return u.handle == h })
}

// opener returns the index of h in o.openers, or -1.
func (o *openFile) opener(h Handle) int {
	return slices.IndexFunc(o.openers, func(u opening) bool { return u.handle == h })
}

// mark returns h, which the kernel has not been given yet, with more bits set.
func (o *openFile) mark(h, bits Handle) Handle {
	o.markUsed(h)
	o.openers[o.opener(h)].handle |= bits
	return h | bits
}

// dropSnapshot makes h read the inode's own bytes.
func (o *openFile) dropSnapshot(h Handle) {
	if f := o.snapshots[h]; f != nil {
		f.release()
		delete(o.snapshots, h)
	}
}

func (o *openFile) markClean() {
	o.stopTimer()
	o.dirty, o.shrunk, o.mtimeSet, o.failing = false, false, false, false
	o.untold = o.untold[:0]
}

func (o *openFile) stopTimer() {
	if o.timer != nil {
		o.timer.Stop()
		o.timer = nil
	}
}

// sharedFile is content that is closed once its last user is done.
type sharedFile struct {
	*content.File
	users atomic.Int32
}

func openContent(library *content.Library, ref chunk.Ref) *sharedFile {
	return (&sharedFile{File: library.Open(ref)}).acquire()
}

func (f *sharedFile) acquire() *sharedFile {
	f.users.Add(1)
	return f
}

func (f *sharedFile) release() {
	if f.users.Add(-1) == 0 {
		f.Close()
	}
}
