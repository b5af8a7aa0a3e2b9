package content

import "io/fs"

// Hold is WriteAt for bytes that their writer cannot be asked to write again. It
// keeps them in memory and neither stores nor fetches, so what would have failed
// here fails in Commit, which can be repeated.
func (f *File) Hold(p []byte, off int64) error {
	part, err := spanOf(off, int64(len(p)))
	if err != nil || len(p) == 0 {
		return err
	}
	f.mu.Lock()
	defer f.unlock()
	if f.closed {
		return fs.ErrClosed
	}
	f.drain()
	f.buffer(part, p)
	f.estimate.Add(part.length())
	f.changed(max(f.Size(), part.end))
	return nil
}

// Unstored returns how much memory the written bytes of all open Files take.
func (l *Library) Unstored() int64 { return l.buffered.Load() }
