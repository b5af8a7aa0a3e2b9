package content

import (
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/movefs/movefs/internal/chunk"
)

// File is one version of a file plus local writes. It is safe for concurrent use.
type File struct {
	library *Library
	opened  chunk.Ref
	ahead   readAhead
	used    atomic.Bool                 // the Observer has heard of a read
	earlier atomic.Pointer[[]chunk.Ref] // what it follows
	unlike  atomic.Int64                // shared by its putters

	// These change under mu, and can be read while a fetch or a commit holds it.
	size     atomic.Int64
	dirty    atomic.Bool
	estimate atomic.Int64 // Allocated as last counted, plus the bytes written since

	mu        sync.RWMutex
	pieces    pieces
	reported  int64     // the part of Library.buffered that is this File's
	committed chunk.Ref // what Commit last returned, or else opened
	batches   []*batch  // being stored, oldest first
	failure   error     // of a batch, until somebody is told
	closed    bool
}

// Open returns ref as a File, without I/O. Its chunks are safe from collection
// until Close, and so are those of its latest Commit: publish before closing.
func (l *Library) Open(ref chunk.Ref) *File {
	f := &File{library: l, opened: ref, committed: ref}
	f.size.Store(ref.Size)
	if ref.Stored() {
		f.estimate.Store(ref.Size)
	}
	f.pieces.reset(ref)
	l.open.add(f)
	return f
}

// Size returns the length of the file.
func (f *File) Size() int64 { return f.size.Load() }

// Dirty reports whether the file was changed since it was opened or committed.
func (f *File) Dirty() bool { return f.dirty.Load() }

// Allocated returns how many bytes lie outside holes. It neither fetches nor
// waits, so during heavy writing it may say more.
func (f *File) Allocated() int64 {
	const maxCounted = 256
	if f.mu.TryRLock() {
		defer f.mu.RUnlock()
		if f.pieces.count() <= maxCounted {
			f.estimate.Store(f.countAllocated())
		}
	}
	return min(f.estimate.Load(), f.Size())
}

func (f *File) countAllocated() (total int64) {
	for p := range f.pieces.all() {
		if p.data != nil {
			total += p.length()
		} else {
			total += f.library.allocated(rootNode(p.source), p.inSource(p.span))
		}
	}
	return total
}

// Commit stores everything written and returns its name. The File stays usable,
// and after an error it still has every write.
func (f *File) Commit() (ref chunk.Ref, err error) {
	err = f.withRoom(func() (err error) {
		ref, err = f.commit()
		return err
	})
	return ref, err
}

func (f *File) commit() (chunk.Ref, error) {
	f.mu.Lock()
	defer f.unlock()
	if f.closed {
		return chunk.Ref{}, fs.ErrClosed
	}
	if !f.Dirty() {
		return f.committed, nil
	}
	ref, err := f.fold()
	if err != nil {
		return chunk.Ref{}, err
	}
	f.committed = ref
	f.unlike.Store(0)
	f.dirty.Store(false)
	if observer := f.library.observer.Load(); observer != nil {
		(*observer).Committed(ref)
	}
	return ref, nil
}

func (f *File) reportUse() {
	if observer := f.library.observer.Load(); observer != nil {
		(*observer).Used(f.committed)
	}
}

// fold replaces the pieces with one tree.
func (f *File) fold() (chunk.Ref, error) {
	f.drain()
	f.failure = nil // what a batch could not store is tried again here
	pending := f.library.pendings.Get().(*pendingBuffer)
	defer f.library.pendings.Put(pending)
	b := builder{putter: f.finalPutter(), pending: pending[:0]}
	size, done := f.Size(), int64(0)
	for p := range f.pieces.all() {
		if p.source.Size == size && p.length() == size && p.ending != byChance {
			return p.source, nil // the only piece, and already a whole tree
		}
		err := b.writeZeros(p.start - done)
		if done = p.end; err == nil && p.data != nil {
			err = b.write(p.data, done == size)
		} else if err == nil {
			err = b.splice(rootNode(p.source), p.ending, p.inSource(p.span), done == size)
		}
		if err != nil {
			return chunk.Ref{}, err
		}
	}
	if err := b.writeZeros(size - done); err != nil {
		return chunk.Ref{}, err
	}
	ref, err := b.finish()
	if err == nil {
		f.replacePieces(ref)
	}
	return ref, err
}

func (f *File) replacePieces(ref chunk.Ref) {
	for p := range f.pieces.all() {
		f.library.recycle(p.data)
	}
	f.pieces.reset(ref)
}

// Close drops what was not committed. It may be repeated.
func (f *File) Close() {
	f.ahead.stop()
	f.mu.Lock()
	f.drain()
	f.replacePieces(chunk.Ref{})
	if f.closed = true; f.used.Load() {
		f.reportUse()
	}
	f.unlock()
	f.library.open.remove(f)
}

// unlock ends a change, and tells the Library how much memory it left in use.
func (f *File) unlock() {
	f.library.buffered.Add(f.pieces.buffered - f.reported)
	f.reported = f.pieces.buffered
	f.mu.Unlock()
}

// roots returns every Ref that the File needs.
func (f *File) roots() []chunk.Ref {
	f.mu.RLock()
	defer f.mu.RUnlock()
	refs := []chunk.Ref{f.opened, f.committed}
	for _, b := range f.batches {
		<-b.done
		refs = append(refs, b.chunks...)
	}
	for p := range f.pieces.all() {
		if p.data == nil && p.source != f.committed {
			refs = append(refs, p.source)
		}
	}
	return refs
}
