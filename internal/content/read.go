package content

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"github.com/movefs/movefs/store"
)

// ReadAt fills p from offset off, and fetches what is missing or damaged. It is
// short only at the end of the file, and then the error is nil.
func (f *File) ReadAt(p []byte, off int64) (int, error) {
	if off < 0 {
		return 0, syscall.EINVAL
	}
	f.mu.RLock()
	defer f.mu.RUnlock()
	if f.closed {
		return 0, fs.ErrClosed
	}
	p = p[:max(0, min(int64(len(p)), f.Size()-off))]
	part := span{off, off + int64(len(p))}
	err := f.read(p, off, local)
	f.readAhead(part, absent(err))
	if absent(err) {
		damaged := errors.Is(err, store.ErrDamaged)
		if err = f.fetchNow(part); err == nil {
			err = f.read(p, off, fetching)
		}
		if err != nil && damaged {
			err = fmt.Errorf("%w: %w", store.ErrDamaged, err)
		}
	}
	f.report(err)
	if err != nil {
		return 0, err
	}
	return len(p), nil
}

func (f *File) report(err error) {
	if !f.used.Swap(true) {
		f.reportUse()
	}
	if err != nil {
		f.library.reportFailure(f.committed, err)
	}
}

func (f *File) read(p []byte, off int64, from reach) error {
	part := span{off, off + int64(len(p))}
	var done int64
	for piece := range f.pieces.within(part) {
		to, source := piece.inside(off, part.length()), piece.inSource(part)
		clear(p[done:to.start])
		done = to.end
		if piece.data != nil {
			copy(p[to.start:to.end], piece.data[source.start:])
		} else if err := f.library.read(rootNode(piece.source), p[to.start:to.end], source.start, from); err != nil {
			return err
		}
	}
	clear(p[done:])
	return nil
}

// Find returns the first offset from off on that is in a hole, or else in data,
// as SEEK_HOLE and SEEK_DATA do. The end of the file counts as a hole.
func (f *File) Find(off int64, inHole bool) (int64, bool) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	rest := span{off, f.Size()}
	if off < 0 || rest.length() <= 0 {
		return 0, false
	}
	for p := range f.pieces.within(rest) {
		if inHole && p.start > off {
			break
		}
		source := p.inSource(rest)
		found, ok := source.start, !inHole
		if p.data == nil {
			found, ok = f.library.seek(rootNode(p.source), source, inHole)
		}
		if ok {
			return found - p.skip + p.start, true
		}
		off = p.end
	}
	return off, inHole
}
