package view

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
)

// publishDelay is how long writes to a file that is held open stay unpublished.
// It leaves time for the kernel's writeback and for storing within the promised 5 s.
const publishDelay = 2500 * time.Millisecond

// streamBytes is how much may be appended before it is published without that
// delay, so that other devices fetch a large file while it is being written.
const streamBytes = 32 << 20

func (v *View) publishLater(n *inode) {
	o := n.open
	if o.timer == nil && n.standing != unlinked && !v.closed {
		o.timer = time.AfterFunc(publishDelay, func() {
			_ = v.publish(n) // logged, and tried again
		})
	}
}

// publishIfStreaming starts at once a publish that publishLater has planned.
func (n *inode) publishIfStreaming() {
	o := n.open
	if o.timer != nil && !o.shrunk && !o.failing && o.size-n.shown.content.Size >= streamBytes && o.timer.Stop() {
		o.timer.Reset(0)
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

// Publish makes a version of what was written to node, so that it survives the daemon.
func (v *View) Publish(node Node) error {
	n, _, err := v.openInode(node)
	if err != nil {
		return nil //nolint:nilerr // what is not open has nothing to publish
	}
	return v.publish(n)
}

// publishFor is Publish for a call whose error reaches the program that holds h.
func (v *View) publishFor(node Node, h Handle) error {
	err := v.Publish(node)
	if err == nil {
		return nil
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if n := v.nodes[node]; n != nil && n.open != nil {
		n.open.untold = slices.DeleteFunc(n.open.untold, func(writer Handle) bool { return writer == h })
	}
	return err
}

// Flush publishes what was written to node, as a descriptor of h is closed. A
// reader's close, which only older kernels report, does nothing.
func (v *View) Flush(node Node, h Handle) error {
	if h.access() == ReadOnly {
		return nil
	}
	return v.publishFor(node, h)
}

// Sync publishes what was written to node, and makes every change so far survive
// a power cut.
func (v *View) Sync(node Node, h Handle) error {
	if err := v.publishFor(node, h); err != nil {
		return err
	}
	return v.SyncPublished()
}

// SyncPublished makes every change that is published survive a power cut.
func (v *View) SyncPublished() error { return v.replica.Sync() }

// FlushAll publishes what was written to any file. It keeps quiet about a file
// whose writers have each had the failure from their own close or fsync, so that a
// full disk can be unmounted. A write through a mapping never counts as told.
func (v *View) FlushAll() error {
	failed := []error{v.lost()}
	for _, n := range v.openInodes() {
		if err := v.publish(n); err != nil && v.hasUntoldWriter(n) {
			failed = append(failed, fmt.Errorf("cannot save %q: %w", v.Path(n.node), err))
		}
	}
	return errors.Join(failed...)
}

func (v *View) hasUntoldWriter(n *inode) bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	return n.open != nil && len(n.open.untold) > 0
}

func (v *View) openInodes() []*inode {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.Collect(maps.Keys(v.opened))
}

// unpublished returns the open state of n if it has writes to publish.
func (v *View) unpublished(n *inode) *openFile {
	v.mu.Lock()
	defer v.mu.Unlock()
	if !v.mustPublish(n) {
		return nil
	}
	return n.open
}

// acquireUnpublished returns the content of o if that is still the open state of
// n and has writes to publish. The caller releases it.
func (v *View) acquireUnpublished(n *inode, o *openFile) *sharedFile {
	v.mu.Lock()
	defer v.mu.Unlock()
	if n.open != o || !v.mustPublish(n) {
		return nil
	}
	return o.file.acquire()
}

func (v *View) mustPublish(n *inode) bool {
	return n.open != nil && n.open.dirty && n.standing != unlinked && !v.closed
}

// publish makes the content of n a version of its file. If that fails the
// writes are kept, and it is tried again later.
func (v *View) publish(n *inode) error {
	o := v.unpublished(n)
	if o == nil {
		return nil
	}
	o.io.Lock()
	defer o.io.Unlock()
	f := v.acquireUnpublished(n, o)
	if f == nil {
		return nil
	}
	defer f.release()
	ref, err := f.Commit()

	v.mu.Lock()
	defer v.mu.Unlock()
	if n.standing == unlinked { // meanwhile
		return nil
	}
	if err == nil {
		err = v.addVersion(n, ref)
	}
	if err != nil {
		v.retryLater(n, err)
		return err
	}
	v.closeIfIdle(n)
	return nil
}

func (v *View) addVersion(n *inode, ref chunk.Ref) error {
	o := n.open
	a, err := v.replica.Write(n.id, folder.Edit{
		Base: n.shown.stamp, Amend: o.writer == o.author, Content: ref, MTime: o.mtime,
		CTime: max(o.written, o.attr.CTime), // as fstat showed it, or git would take the file for changed
	})
	if errors.Is(err, folder.ErrNotFound) {
		v.options.Logger.Warn("an open file was deleted for good on another device; what is written to it is not kept", "inode", n.shown.number)
		v.withdraw(n, unlinked)
		o.attr.Links = 0
		return nil
	}
	if err != nil {
		return err
	}
	if o.attr.Links == 0 || o.attr.ReadOnly || o.behind {
		v.inbox.addFile(n.id) // more than the content changed
	}
	n.shown = version{stamp: a.Version, content: ref, mtime: o.mtime, number: a.Inode}
	o.author = o.writer
	o.markClean()
	v.observe(n, a)
	return nil
}

func (v *View) retryLater(n *inode, cause error) {
	if !n.open.failing {
		v.options.Logger.Error("cannot save a file; its changes are kept in memory and tried again", "file", v.replica.Path(n.id), "error", cause)
	}
	n.open.failing = true
	n.open.stopTimer()
	v.publishLater(n)
}

// Close publishes what it can and lets go of all content. No other method may
// be running, and none may be called afterwards.
func (v *View) Close() error {
	err := v.FlushAll()
	v.mu.Lock()
	v.closed = true
	files := make([]*openFile, 0, len(v.opened))
	for n := range v.opened {
		files = append(files, n.open)
	}
	v.mu.Unlock()
	for _, o := range files {
		o.io.Lock() // waits for a timer that is publishing
		v.mu.Lock()
		o.stopTimer()
		v.mu.Unlock()
		o.io.Unlock()
	}
	for _, n := range v.openInodes() {
		if n.open.dirty && n.standing != unlinked {
			v.options.Logger.Error("changes that could not be saved are lost", "file", v.Path(n.node))
		}
		n.open.file.release()
	}
	return err
}
