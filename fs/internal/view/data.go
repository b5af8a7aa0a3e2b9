package view

import (
	"bytes"
	"errors"

	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/sqlite"
)

// ErrPastEnd says that there is no data or hole at or after an offset.
var ErrPastEnd = errors.New("nothing follows the offset")

// ErrNoSplice refuses sendfile and splice, on which programs fall back to read.
var ErrNoSplice = errors.New("an open database can be copied only by reading it")

// Placement says how the kernel chose the offset of a write.
type Placement uint8

// The placements of a write.
const (
	AtOffset  Placement = iota
	AtEnd               // O_APPEND, by the size that the kernel knows
	Writeback           // a mapped page, modified some time ago
)

// Data reads and changes the bytes of open files. That may wait for the disk or the
// network, so its methods are called without table.mu, and take it only briefly.
type Data struct {
	handles      *Handles
	publisher    *Publisher
	lost         *lostWrites
	table        *table
	stale        *staleCache
	replica      Replica
	library      *content.Library
	maxHeldBytes int64
}

// acquireContent returns what h reads of an open inode. The caller releases it.
func (d *Data) acquireContent(node Node, h Handle) (*sharedFile, error) {
	d.table.mu.Lock()
	defer d.table.mu.Unlock()
	n, o, err := d.table.openInode(node)
	if err != nil {
		return nil, err
	}
	if f := o.snapshots[h]; f != nil {
		return f.acquire(), nil
	}
	if h == mappings {
		n.stalePages = false // every open since the switch has dropped them, and one is complete
	}
	return o.file.acquire(), nil
}

// Read fills p for the kernel's cache of an open file, and is short only at its end.
func (d *Data) Read(node Node, p []byte, off int64) (int, error) {
	return d.ReadDirect(node, mappings, p, off)
}

// AdmitToCache checks that a thread may fill the kernel's cache through the direct handle h.
// The cache of a database holds SQLite's own bytes, which need its side files, so a
// splice from it would make an incomplete copy. A mapping cannot be refused without a SIGBUS.
func (d *Data) AdmitToCache(node Node, h Handle, by Thread) error {
	d.table.mu.Lock()
	m := d.table.member(node)
	if m == nil || m.open.snapshots[h] == nil {
		d.table.mu.Unlock()
		return nil
	}
	number := m.n.shown.number
	d.table.mu.Unlock()
	if by.MayMap(number) {
		return nil
	}
	return ErrNoSplice
}

// ReadDirect is Read for bytes that go to the holder of h alone.
func (d *Data) ReadDirect(node Node, h Handle, p []byte, off int64) (int, error) {
	f, err := d.acquireContent(node, h)
	if err != nil {
		return 0, err
	}
	defer f.release()
	return f.ReadAt(p, off)
}

// Find returns the next hole, or the next data, in an open file.
func (d *Data) Find(node Node, h Handle, off int64, hole bool) (int64, error) {
	f, err := d.acquireContent(node, h)
	if err != nil {
		return 0, err
	}
	defer f.release()
	found, ok := f.Find(off, hole)
	if !ok {
		return 0, ErrPastEnd
	}
	return found, nil
}

// edit runs change on a part of an open inode, and notes that h wrote it.
func (d *Data) edit(node Node, h Handle, at Placement, part Range, change func(*inode, *content.File) error) error {
	d.table.mu.Lock()
	n, o, err := d.table.openInode(node)
	d.table.mu.Unlock()
	if err != nil {
		return err
	}
	o.io.Lock()
	defer o.io.Unlock()
	before := o.file.Size()
	err = change(n, o.file.File)
	if err != nil && !o.file.Dirty() {
		return err
	}
	size := o.file.Size()
	m := o.member()
	var head sqlite.Head
	if m != nil {
		var unread error
		head, unread = m.headAfter(part)
		err = errors.Join(err, unread)
	}

	d.table.mu.Lock()
	defer d.table.mu.Unlock()
	o.size, o.writer, o.written = size, h, now()
	if at != Writeback || !o.mtimeSet {
		o.mtime, o.mtimeSet = o.written, false
	}
	if err != nil { // part of it may have happened, unknown to the kernel
		d.stale.dropPages(n)
	}
	o.dirty, o.shrunk = true, o.shrunk || size < before
	o.noteWriter(h, at)
	if m != nil && m == o.member() {
		d.editedMember(m, h, part, head)
		return err
	}
	d.publisher.publishLater(n)
	n.publishIfStreaming()
	return err
}

// editedMember is the end of edit for a file of a database. It is called with both locks held.
func (d *Data) editedMember(m *member, h Handle, part Range, head sqlite.Head) {
	hidden := m.disposable()
	m.noteEdit(h, part, head)
	if hidden != m.disposable() {
		d.stale.dropListing(m.name.dir)
	}
	switch {
	case !m.disposable():
		d.publisher.publishLater(m.n)
	case m.role == sqlite.WAL:
		main := m.db.main()
		main.open.noteWriter(mappings, Writeback) // never told, as SQLite reports no failure of close
		d.publisher.publishLater(main.n)
	}
	if m.disposable() {
		m.open.stopTimer()
		m.open.untold = m.open.untold[:0]
	}
}

// admit checks that length more bytes at off fit the file and the disk.
func (d *Data) admit(off, length int64) error {
	if !fits(off, length) {
		return folder.ErrFileTooBig
	}
	return d.replica.Room()
}

func fits(off, length int64) bool {
	return off >= 0 && length >= 0 && length <= folder.MaxFileBytes-off
}

// Write stores p in an open file.
func (d *Data) Write(node Node, h Handle, p []byte, off int64, at Placement) error {
	part := Range{off, int64(len(p))}
	if at == Writeback && fits(off, part.Length) {
		return d.edit(node, h, at, part, func(n *inode, f *content.File) error { return d.writeBack(n, f, p, off) })
	}
	if err := d.admit(off, part.Length); err != nil {
		return err
	}
	if off == 0 && !bytes.HasPrefix(p, []byte(sqlite.JournalMagic)) {
		if err := d.publisher.beforeCooling(node, h); err != nil {
			return err
		}
	}
	return d.edit(node, h, at, part, func(n *inode, f *content.File) error {
		if at == AtEnd {
			off = d.appendOffset(n, off, f.Size())
		}
		return f.WriteAt(p, off)
	})
}

// appendOffset keeps an append from landing on bytes that another device has
// just appended, or beyond the end, as the kernel does not ask for the size first.
func (d *Data) appendOffset(n *inode, off, size int64) int64 {
	d.table.mu.Lock()
	defer d.table.mu.Unlock()
	if n.grown && off < size || n.resized && off != size {
		d.stale.dropPages(n)
		return size
	}
	n.grown, n.resized = false, false
	return off
}

// writeBack takes pages that were modified through a mapping. The kernel sends
// them only once, and the program has long gone on, so what the store refuses is
// held in memory until it can be published.
func (d *Data) writeBack(n *inode, f *content.File, pages []byte, off int64) error {
	err := d.replica.Room()
	if err == nil {
		err = f.WriteAt(pages, off)
	}
	if err == nil {
		return nil
	}
	if d.library.Unstored() < d.maxHeldBytes {
		return f.Hold(pages, off)
	}
	d.table.mu.Lock()
	defer d.table.mu.Unlock()
	d.lost.note(n, err)
	return err
}

// Truncate sets the size of an open file.
func (d *Data) Truncate(node Node, h Handle, size int64) error {
	if !fits(0, size) {
		return folder.ErrFileTooBig
	}
	if size == 0 {
		if err := d.publisher.beforeCooling(node, h); err != nil {
			return err
		}
	}
	return d.edit(node, h, AtOffset, Range{Offset: size}, func(_ *inode, f *content.File) error { return f.Truncate(size) })
}

// TruncateByName sets the size of a file for a request that names no handle, and
// publishes it. The second half of an open with O_TRUNC is such a request too. It
// counts as a write through the handle just opened, so that saving a file does not
// first make an empty version.
func (d *Data) TruncateByName(node Node, size int64, by Thread) error {
	if size == 0 {
		if h, found := d.handles.borrowJustOpened(node, by); found {
			defer d.handles.drop(node, h)
			return d.Truncate(node, h, size)
		}
	}
	h, err := d.handles.Open(node, WriteOnly, by)
	if err != nil {
		return err
	}
	defer d.handles.Release(node, h)
	if err := d.Truncate(node, h, size); err != nil {
		return err
	}
	if err := d.publisher.Flush(node, h); err != nil {
		d.correctSize(node)
		return err
	}
	return nil
}

// correctSize follows a truncation that is kept although its request fails, after
// which the kernel would go on with the old size and pages.
func (d *Data) correctSize(node Node) {
	d.table.mu.Lock()
	defer d.table.mu.Unlock()
	if n, err := d.table.inode(node); err == nil {
		n.resized = true
		d.stale.dropPages(n)
	}
}

// Range is a stretch of a file.
type Range struct{ Offset, Length int64 }

// Allocation says what fallocate does to a Range.
type Allocation struct {
	Zero   bool // make it a hole
	Extend bool // grow the file to hold it
}

// MakeRoom reports whether room could be freed for some more bytes.
func (d *Data) MakeRoom(bytes int64) bool { return d.library.MakeRoom(bytes) }

// Allocate does the work of fallocate on an open file. It reserves no room,
// since what bytes will take is known only once they are compressed.
func (d *Data) Allocate(node Node, h Handle, r Range, how Allocation) error {
	if !fits(r.Offset, r.Length) {
		return folder.ErrFileTooBig
	}
	f, err := d.acquireContent(node, h)
	if err != nil {
		return err
	}
	size, end := f.Size(), r.Offset+r.Length
	f.release()
	zero, extend := how.Zero && r.Offset < size, how.Extend && end > size
	if !zero && !extend {
		return nil
	}
	return d.edit(node, h, AtOffset, r, func(_ *inode, f *content.File) error {
		if zero {
			if err := f.Zero(r.Offset, min(end, size)-r.Offset); err != nil {
				return err
			}
		}
		if extend {
			return f.Truncate(end)
		}
		return nil
	})
}

// Copy puts a range of one open file into another at off, sharing its chunks,
// and returns how many bytes that was.
func (d *Data) Copy(from Node, reader Handle, r Range, to Node, h Handle, off int64) (copied int64, err error) {
	source, err := d.acquireContent(from, reader)
	if err != nil {
		return 0, err
	}
	defer source.release()
	length := min(r.Length, source.Size()-r.Offset)
	if length <= 0 {
		return 0, nil
	}
	if err := d.admit(off, length); err != nil {
		return 0, err
	}
	err = d.edit(to, h, AtOffset, Range{off, length}, func(_ *inode, f *content.File) error {
		copied, err = f.CopyFrom(source.File, r.Offset, off, length)
		return err
	})
	return copied, err
}
