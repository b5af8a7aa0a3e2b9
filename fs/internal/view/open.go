package view

import (
	"errors"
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

// Handle names one open of a file, and holds its Access. It is never 0.
type Handle uint64

func (h Handle) access() Access { return Access(h % Handle(accessKinds)) }

// mappings stands for all shared mappings of a file, where a Handle is needed. The
// kernel does not say which handle a modified page was mapped through.
const mappings Handle = 0

// opening is a handle for writing, and the thread that opened it.
type opening struct {
	handle Handle
	by     Thread
}

// openFile is the state that all handles of an inode share.
type openFile struct {
	// io is held while the content changes or is published. It is taken before
	// View.mu, which guards the other fields.
	io sync.Mutex

	file    *sharedFile // replaced only under both locks
	handles [accessKinds]int
	unused  []opening         // the writers that have changed nothing yet, oldest first
	attr    folder.Attr       // the last known, for when the file is gone
	xattrs  map[string][]byte // set since it was deleted; nil for one removed
	behind  bool              // another version waits for the writers to close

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
	return o != nil && (o.dirty || o.handles[WriteOnly]+o.handles[ReadWrite] > 0)
}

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

// justOpened returns the writer of node that a thread opened last and has not used.
func (v *View) justOpened(node Node, by Thread) (h Handle, found bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if n := v.nodes[node]; n != nil && n.open != nil {
		for _, u := range slices.Backward(n.open.unused) {
			if u.by == by {
				return u.handle, true
			}
		}
	}
	return 0, false
}

// HasWriters reports whether any file is open for writing.
func (v *View) HasWriters() bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	for n := range v.opened {
		if n.open.handles[WriteOnly]+n.open.handles[ReadWrite] > 0 {
			return true
		}
	}
	return false
}

// sharedFile is content that is closed once its last user is done.
type sharedFile struct {
	*content.File
	users atomic.Int32
}

func (v *View) openContent(ref chunk.Ref) *sharedFile {
	return (&sharedFile{File: v.library.Open(ref)}).acquire()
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

// Open opens a regular file.
func (v *View) Open(node Node, access Access, by Thread) (Handle, error) {
	o, h, err := v.open(node, access, by)
	if err == nil && access != ReadOnly {
		// Wait for grow, which needs page locks that a write would hold.
		o.io.Lock()
		defer o.io.Unlock()
	}
	return h, err
}

func (v *View) open(node Node, access Access, by Thread) (*openFile, Handle, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	n, err := v.inode(node)
	if err != nil {
		return nil, 0, err
	}
	a, err := v.stat(n)
	if err == nil && access != ReadOnly {
		if err = v.admitWriter(n, a); err == nil {
			err = v.prepareWrite(n)
		}
	}
	if err != nil {
		return nil, 0, err
	}
	h := v.addHandle(n, a, access)
	if access != ReadOnly {
		n.open.unused = append(n.open.unused, opening{h, by})
	}
	return n.open, h, nil
}

func (v *View) admitWriter(n *inode, a folder.Attr) error {
	switch {
	case n.standing == unlinked:
		return nil
	case a.ReadOnly && n.inTrash:
		return folder.ErrReadOnly
	case n.deleted(a) && n.open == nil:
		return ErrStale
	case n.standing == retired:
		return v.revive(n)
	}
	return nil
}

// revive lets a writer have an inode that was retired between its lookup and
// its open, as if the open had come first. Refusing would not do: the kernel
// retries only once, and a busy file may change again.
func (v *View) revive(n *inode) error {
	if successor := v.current[n.id]; successor != nil {
		if successor.open.writing() {
			return ErrStale
		}
		v.retire(successor)
	}
	v.reassign(n, n.id)
	v.inbox.addFile(n.id)
	return nil
}

// CreateOpen makes a regular file and opens it. Unless exclusive is set, the
// kernel is sent to open a file that another device has just put at the name.
func (v *View) CreateOpen(name Name, file folder.NewFile, access Access, exclusive bool) (Entry, Handle, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	entry, err := v.create(name, file)
	if errors.Is(err, folder.ErrExists) && !exclusive {
		err = ErrStale
	}
	if err != nil {
		return Entry{}, 0, err
	}
	n := v.nodes[entry.Node]
	h := v.addHandle(n, entry.Attr.Attr, access)
	n.open.author = h
	return entry, h, nil
}

func (v *View) addHandle(n *inode, a folder.Attr, access Access) Handle {
	if n.open == nil {
		n.open = &openFile{file: v.openContent(n.shown.content), attr: a}
		v.opened[n] = struct{}{}
	}
	n.open.handles[access]++
	v.lastHandle += Handle(accessKinds)
	return v.lastHandle + Handle(access)
}

// Release closes a handle. Writes through a mapping may have come since the last
// flush, so a writer publishes once more. If that fails they are kept and retried.
func (v *View) Release(node Node, h Handle) {
	n, o, err := v.openInode(node)
	if err != nil {
		return
	}
	if h.access() != ReadOnly {
		_ = v.publish(n) // logged, and nobody is left to tell
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	o.handles[h.access()]--
	o.markUsed(h)
	v.closeIfIdle(n)
}

// closeIfIdle lets a waiting version in once n has no writers, and drops its
// open state once it has no readers either.
func (v *View) closeIfIdle(n *inode) {
	o := n.open
	if n.standing == unlinked && o.handles == [accessKinds]int{} {
		o.markClean()
	}
	if o.writing() {
		return
	}
	if o.behind {
		o.behind = false
		v.inbox.addFile(n.id)
	}
	if o.handles[ReadOnly] > 0 {
		return
	}
	o.file.release()
	n.open = nil
	delete(v.opened, n)
	v.discardIfUnused(n)
}

func (v *View) openInode(node Node) (*inode, *openFile, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	n := v.nodes[node]
	if n == nil || n.open == nil {
		return nil, nil, ErrStale
	}
	return n, n.open, nil
}
