package dbfile

import (
	"bytes"
	"cmp"
	"slices"
)

// rankedCursor is a cursor with the rank of its run.
type rankedCursor struct {
	cursor
	rank int
}

// walk visits the keys between from and to, both included, in order. Each comes
// with all its versions, newest first. A nil bound is no bound.
func (f *Files) walk(from, to []byte, visit func(versions []entry) (more bool, err error)) error {
	m := merger{waiting: f.runs, from: from, to: to}
	for {
		versions, err := m.next()
		if err != nil || len(versions) == 0 {
			return err
		}
		if more, err := visit(versions); err != nil || !more {
			return err
		}
	}
}

// merger walks runs together, and opens each only when its keys are reached.
type merger struct {
	waiting  []rankedRun
	open     []*rankedCursor // highest rank first
	from, to []byte
	versions []entry
}

// next returns the versions of the next key, which are valid until the next call.
func (m *merger) next() ([]entry, error) {
	for len(m.waiting) > 0 && !m.beyond(m.waiting[0].first) {
		if lowest := m.lowest(); lowest != nil && bytes.Compare(m.waiting[0].first, lowest) > 0 {
			break
		}
		if err := m.start(m.waiting[0]); err != nil {
			return nil, err
		}
		m.waiting = m.waiting[1:]
	}
	key := m.lowest()
	if m.versions = m.versions[:0]; key == nil || m.beyond(key) {
		return nil, nil
	}
	for _, c := range m.open {
		for len(c.entries) > 0 && bytes.Equal(c.entries[0].key, key) {
			m.versions, c.entries = append(m.versions, c.entries[0]), c.entries[1:]
			if err := c.skip(nil); err != nil {
				return nil, err
			}
		}
	}
	slices.SortStableFunc(m.versions, compareEntries)
	return m.versions, nil
}

func (m *merger) beyond(key []byte) bool { return m.to != nil && bytes.Compare(key, m.to) > 0 }

func (m *merger) start(r rankedRun) error {
	oneKey := m.to != nil && bytes.Equal(m.from, m.to)
	if bytes.Compare(r.last, m.from) < 0 || oneKey && r.table != nil && !r.table.mayHold(m.from) {
		return nil
	}
	c := &rankedCursor{cursor{run: r.run, next: startBlock(r, m.from)}, r.rank}
	m.open = append(m.open, c)
	slices.SortFunc(m.open, func(a, b *rankedCursor) int { return cmp.Compare(b.rank, a.rank) })
	return c.skip(m.from)
}

// lowest returns the lowest key under a cursor, or nil.
func (m *merger) lowest() (key []byte) {
	m.open = slices.DeleteFunc(m.open, func(c *rankedCursor) bool { return len(c.entries) == 0 })
	for _, c := range m.open {
		if key == nil || bytes.Compare(c.entries[0].key, key) < 0 {
			key = c.entries[0].key
		}
	}
	return key
}

func (f *Files) newest(key []byte) ([]entry, error) {
	m := merger{waiting: f.runs, from: key, to: key}
	return m.next()
}

// valueOf returns the newest value, or nil if the key is deleted or that is lost.
func (f *Files) valueOf(versions []entry) ([]byte, error) {
	newest := versions[0]
	if newest.meta&metaDeleted != 0 || f.Cautious && f.mayBeReplaced(newest) {
		return nil, nil
	}
	// Collecting the value log writes a version again, with a new pointer.
	for _, e := range versions {
		if e.version != newest.version {
			break
		}
		if e.meta&metaPointer == 0 {
			return e.value, nil
		}
		if value, err := pointerOf(f.Dir, e).read(e.key); value != nil || err != nil {
			return value, err
		}
	}
	return nil, nil
}

// mayBeReplaced reports whether a table's index allows that a block which the
// table has lost held a later version of e.
func (f *Files) mayBeReplaced(e entry) bool {
	return slices.ContainsFunc(f.losses, func(l loss) bool {
		return l.table != nil && bytes.Compare(l.From, e.key) <= 0 && (l.To == nil || bytes.Compare(e.key, l.To) < 0) &&
			l.table.index.MaxVersion() > e.version && l.table.mayHold(e.key)
	})
}

// Get returns a key's newest value, or nil.
func (f *Files) Get(key []byte) ([]byte, error) {
	versions, err := f.newest(key)
	if err != nil || len(versions) == 0 {
		return nil, err
	}
	return f.valueOf(versions)
}

// Scan visits the keys between from and to, both included, with their newest
// values, until visit returns false. visit may keep them, but not change them.
func (f *Files) Scan(from, to []byte, visit func(key, value []byte) bool) error {
	return f.walk(from, to, func(versions []entry) (bool, error) {
		value, err := f.valueOf(versions)
		return err == nil && (value == nil || visit(versions[0].key, value)), err
	})
}
