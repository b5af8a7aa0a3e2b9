package view

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/sqlite"
)

// publishDelay is how long writes to a file that is held open stay unpublished.
// It leaves time for the kernel's writeback and for storing within the promised 5 s.
const publishDelay = 2500 * time.Millisecond

// streamBytes is how much may be appended before it is published without that
// delay, so that other devices fetch a large file while it is being written.
const streamBytes = 32 << 20

// Publisher turns the writes to open files into versions: when asked, and by itself
// for a file that is held open. What it cannot publish it keeps and tries again.
type Publisher struct {
	sides   *sideFiles
	lost    *lostWrites
	tracker *tracker
	table   *table
	inbox   *inbox
	replica Replica
	library *content.Library
	logger  *slog.Logger

	closed bool
}

// Flush publishes what was written to node, as a descriptor of h is closed. A
// reader's close, which only older kernels report, does nothing.
func (p *Publisher) Flush(node Node, h Handle) error {
	if h.access() == ReadOnly {
		return nil
	}
	return p.publishFor(node, h)
}

// Sync publishes what was written to node, and makes every change so far survive
// a power cut.
func (p *Publisher) Sync(node Node, h Handle, by Thread) error {
	if err := p.publishFor(node, h); err != nil || p.putOffSync(node, by) {
		return err
	}
	return p.replica.Sync()
}

// SyncDirectory makes every change that is published survive a power cut.
func (p *Publisher) SyncDirectory(dir Node, by Thread) error {
	if p.putOffDirectorySync(dir, by) {
		return nil
	}
	return p.replica.Sync()
}

// FlushAll publishes what was written to any file. It keeps quiet about a file
// whose writers have each had the failure from their own close or fsync, so that a
// full disk can be unmounted. A write through a mapping never counts as told.
func (p *Publisher) FlushAll() error {
	p.table.mu.Lock()
	failed := []error{p.lost.report()}
	opened := slices.Collect(maps.Keys(p.table.opened))
	p.table.mu.Unlock()
	for _, n := range opened {
		if err := p.publish(n); err != nil {
			failed = append(failed, p.untoldFailure(n, err))
		}
	}
	return errors.Join(failed...)
}

// untoldFailure returns cause with the name of n, or nil if every writer of n has
// had a failure of its own. It takes the lock.
func (p *Publisher) untoldFailure(n *inode, cause error) error {
	p.table.mu.Lock()
	defer p.table.mu.Unlock()
	if n.open == nil || len(n.open.untold) == 0 {
		return nil
	}
	return fmt.Errorf("cannot save %q: %w", p.replica.Path(n.id), cause)
}

// publishFor is publish for a close or an fsync, whose error reaches the program
// that holds h. It takes the locks.
func (p *Publisher) publishFor(node Node, h Handle) error {
	p.table.mu.Lock()
	n, o, err := p.table.openInode(node)
	if err == nil {
		o.markUsed(h) // its open is over, so a later truncation is no O_TRUNC
	}
	p.table.mu.Unlock()
	if err != nil {
		return nil //nolint:nilerr // what is not open has nothing to publish
	}
	if err = p.publish(n); err != nil {
		p.table.mu.Lock()
		defer p.table.mu.Unlock()
		o.untold = slices.DeleteFunc(o.untold, func(writer Handle) bool { return writer == h })
	}
	return err
}

// publishNode is publish for a node that need not be open. It takes the locks.
func (p *Publisher) publishNode(node Node) error {
	p.table.mu.Lock()
	n := p.table.nodes[node]
	p.table.mu.Unlock()
	if n == nil {
		return nil
	}
	return p.publish(n)
}

// publish makes the content of n a version of its file. If that fails the
// writes are kept, and it is tried again later. It takes the locks.
func (p *Publisher) publish(n *inode) error {
	for {
		o, db := p.unpublished(n)
		if db != nil {
			return p.publishDatabase(db, false)
		}
		if o == nil {
			return nil
		}
		if err := p.publishFile(n, o); !errors.Is(err, errJoined) {
			return err
		}
	}
}

// errJoined says that a file became part of a database while its publish waited.
var errJoined = errors.New("the file has joined a database")

// publishFile is publish for a file that no database manages. It takes the locks.
func (p *Publisher) publishFile(n *inode, o *openFile) error {
	o.io.Lock()
	defer o.io.Unlock()
	f, err := p.acquireUnpublished(n, o)
	if f == nil {
		return err
	}
	defer f.release()
	ref, err := f.Commit()

	p.table.mu.Lock()
	defer p.table.mu.Unlock()
	if n.standing == unlinked { // meanwhile
		return nil
	}
	if err == nil {
		err = p.addVersion(n, ref, o.writer == o.author)
	}
	if err != nil {
		p.retryLater(n, err)
		return err
	}
	p.table.closeIfIdle(n)
	return nil
}

// unpublished returns the open state of n if it has writes to publish, or the database
// that does so for it. It takes the lock.
func (p *Publisher) unpublished(n *inode) (*openFile, *database) {
	p.table.mu.Lock()
	defer p.table.mu.Unlock()
	m := n.open.member()
	switch {
	case m.managed() && (m.role == sqlite.Main || m.role == sqlite.WAL):
		return nil, m.db
	case m.managed() || !p.mustPublish(n):
		return nil, nil
	}
	return n.open, nil
}

// acquireUnpublished returns the content of o if that is still the open state of
// n and has writes to publish. The caller releases it. It takes table.mu.
func (p *Publisher) acquireUnpublished(n *inode, o *openFile) (*sharedFile, error) {
	p.table.mu.Lock()
	defer p.table.mu.Unlock()
	if n.open != o || !p.mustPublish(n) {
		return nil, nil
	}
	if o.member().managed() {
		return nil, errJoined
	}
	return o.file.acquire(), nil
}

func (p *Publisher) mustPublish(n *inode) bool {
	return n.open != nil && n.open.dirty && n.standing != unlinked && !p.closed
}

func (p *Publisher) addVersion(n *inode, ref chunk.Ref, amend bool) error {
	o := n.open
	a, err := p.replica.Write(n.id, folder.Edit{
		Base: n.shown.stamp, Amend: amend, Content: ref, MTime: o.mtime,
		CTime: max(o.written, o.attr.CTime), // as fstat showed it, or git would take the file for changed
	})
	if errors.Is(err, folder.ErrNotFound) {
		p.logger.Warn("an open file was deleted for good on another device; what is written to it is not kept", "inode", n.shown.number)
		p.table.withdraw(n, unlinked)
		o.attr.Links = 0
		return nil
	}
	if err != nil {
		return err
	}
	if nameless(o.attr) || o.behind {
		p.inbox.addFile(n.id) // more than the content changed
	}
	n.shown = version{stamp: a.Version, content: ref, mtime: o.mtime, number: a.Inode}
	n.followEarlier()
	o.author = o.writer
	o.markClean()
	p.tracker.observe(n, a)
	return nil
}

func (p *Publisher) retryLater(n *inode, cause error) {
	if !n.open.failing {
		p.logger.Error("cannot save a file; its changes are kept in memory and tried again", "file", p.replica.Path(n.id), "error", cause)
	}
	n.open.failing = true
	n.open.stopTimer()
	p.publishLater(n)
}

// publishLater plans a publish of n, unless one is planned.
func (p *Publisher) publishLater(n *inode) {
	o := n.open
	if o.timer == nil && n.standing != unlinked && !p.closed {
		o.timer = time.AfterFunc(publishDelay, func() {
			_ = p.publish(n) // logged, and tried again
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

// close publishes what it can, stops the timers and lets go of all content. It
// takes the locks.
func (p *Publisher) close() error {
	err := p.FlushAll()
	p.table.mu.Lock()
	p.closed = true
	files := make([]*openFile, 0, len(p.table.opened))
	for n := range p.table.opened {
		files = append(files, n.open)
	}
	p.table.mu.Unlock()
	for _, o := range files {
		o.io.Lock() // waits for a timer that is publishing
		p.table.mu.Lock()
		o.stopTimer()
		p.table.mu.Unlock()
		o.io.Unlock()
	}

	p.table.mu.Lock()
	defer p.table.mu.Unlock()
	for n := range p.table.opened {
		m := n.open.member()
		if m != nil && m.role == sqlite.Main {
			m.db.overlay.reset()
		}
		if n.open.dirty && n.standing != unlinked && !m.disposable() && (m == nil || !m.db.torn) {
			p.logger.Error("changes that could not be saved are lost", "file", p.replica.Path(n.id))
		}
		for h := range n.open.snapshots {
			n.open.dropSnapshot(h)
		}
		n.open.file.release()
	}
	return err
}
