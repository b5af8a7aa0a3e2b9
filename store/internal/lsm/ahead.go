package lsm

import (
	"slices"
	"strings"
	"sync"
)

const (
	// A page is read after this many lookups in ascending order. Each page that
	// does not pay doubles the number, so that scattered lookups lose little.
	minAscent, maxAscent = 8, 1024
	// A page that pays is followed by one of twice the size.
	minAheadEntries, maxAheadEntries = 16, 256
	// A lookup in Badger costs about as much as a scan of this many entries.
	entriesPerLookup = 8
)

// ReadAhead answers lookups that move through a section in ascending order from
// pages of a scan. Records are keyed by when they were made, so work on many of
// them mostly does. Its zero value is ready, and it is safe for concurrent use.
type ReadAhead struct {
	mu      sync.Mutex
	ascents map[section]*ascent
}

// ascent follows the lookups in one section.
type ascent struct {
	last         string // the key that Badger was last asked for
	length, need int    // of the ascending run that ends there, and of one that earns a page

	// page has all entries with keys from from, and below to unless that is "".
	page     []Entry
	from, to string
	hits     int
	epoch    Epoch
}

// Get is db.Get. All calls must name the same database and version. Do not modify
// the value.
func (r *ReadAhead) Get(db *DB, at Version, key []byte) ([]byte, error) {
	if db.files != nil || len(key) < len(section{}) || db.lacks(at, key) || !r.mu.TryLock() {
		return db.Get(at, key)
	}
	defer r.mu.Unlock()
	a, wanted := r.ascent(sectionOf(key)), string(key)
	if a.epoch != db.Epoch() {
		a.forgetPage()
	}
	if !a.covers(wanted) {
		// A page fails if any of its blocks is bad, and this key's may be sound.
		if entries := a.step(wanted); entries == 0 || a.read(db, at, wanted, entries) != nil {
			return db.Get(at, key)
		}
	}
	value := a.find(wanted)
	if len(value) > maxPageBytes { // too large to keep
		a.forgetPage()
	}
	return value, nil
}

func (r *ReadAhead) ascent(s section) *ascent {
	if r.ascents == nil {
		r.ascents = map[section]*ascent{}
	}
	if r.ascents[s] == nil {
		r.ascents[s] = &ascent{need: minAscent}
	}
	return r.ascents[s]
}

func (a *ascent) covers(key string) bool {
	return a.from != "" && a.from <= key && (a.to == "" || key < a.to)
}

func (a *ascent) find(key string) []byte {
	a.hits++
	if i, found := slices.BinarySearchFunc(a.page, key, func(e Entry, key string) int { return strings.Compare(e.Key, key) }); found {
		return a.page[i].Value
	}
	return nil
}

func (a *ascent) forgetPage() { a.page, a.from, a.to, a.hits = nil, "", "", 0 }

// step notes a lookup that the page does not cover. It returns how many entries
// to read from there, or 0 to look up only that key.
func (a *ascent) step(key string) (entries int) {
	if a.length++; key <= a.last {
		a.length = 0
	}
	a.last = key
	if a.from != "" && (key > a.from || a.length >= a.need) { // the page has had its use
		paid, size := a.hits > 1+len(a.page)/entriesPerLookup, len(a.page)
		onward := key > a.from
		if a.forgetPage(); !paid {
			a.length, a.need = 0, min(2*a.need, maxAscent)
		} else if a.need = minAscent; onward {
			return min(max(2*size, minAheadEntries), maxAheadEntries)
		}
	}
	if a.length < a.need {
		return 0
	}
	return minAheadEntries
}

func (a *ascent) read(db *DB, at Version, from string, entries int) error {
	key := []byte(from)
	c := Cursor{db: db, at: at, prefix: key[:len(section{})], from: key, pageEntries: entries}
	a.length, a.epoch = 0, db.Epoch()
	if err := db.view(at, c.fillChecked); err != nil {
		return err
	}
	a.page, a.from, a.to = c.page, from, string(c.from)
	return nil
}
