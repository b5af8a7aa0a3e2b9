package journal

import (
	"errors"
	"os"
	"slices"
)

// Recovered is the state of a journal after Resume.
type Recovered struct {
	// Segments are oldest first. The last one takes appends.
	Segments []*Segment
	// CutBytes is the size of the unsynced tail that was dropped.
	CutBytes int64
}

// Close closes the segments.
func (r Recovered) Close() (err error) {
	for _, segment := range r.Segments {
		err = errors.Join(err, segment.Close())
	}
	return err
}

// Resume opens a journal without damage for appending. It deletes the segments
// that are applied, and all that follows the last entry of c. It does so
// durably, or old entries could reappear behind new ones.
func (d Dir) Resume(c *Contents) (r Recovered, err error) {
	if len(c.segments) == 0 {
		first, err := d.Create(c.Last + 1)
		return Recovered{Segments: []*Segment{first}}, err
	}
	for _, read := range c.segments {
		segment := &Segment{Number: read.number, size: read.size, synced: read.synced}
		if segment.file, err = d.fs.Open(d.files.Path(read.number), os.O_RDWR); err != nil {
			return Recovered{}, errors.Join(err, r.Close())
		}
		r.Segments = append(r.Segments, segment)
	}
	if r.CutBytes, err = d.cut(r.Segments[len(r.Segments)-1], c); err != nil {
		return Recovered{}, errors.Join(err, r.Close())
	}
	return r, nil
}

func (d Dir) cut(last *Segment, c *Contents) (cutBytes int64, err error) {
	unwanted := slices.Clone(c.stale)
	for _, later := range c.cut {
		unwanted, cutBytes = append(unwanted, later.number), cutBytes+max(later.length-headerBytes, 0)
	}
	for _, n := range unwanted {
		if err := d.fs.Remove(d.files.Path(n)); err != nil {
			return 0, err
		}
	}
	if err := d.fs.SyncDir(d.files.Dir); err != nil {
		return 0, err
	}
	length, err := last.file.Size()
	if err != nil || length == last.size {
		return cutBytes, err
	}
	if err := last.file.Truncate(last.size); err != nil {
		return 0, err
	}
	return cutBytes + length - last.size, last.file.Sync()
}
