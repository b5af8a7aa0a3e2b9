package lsm

import (
	"bytes"
	"hash/maphash"
	"sync/atomic"
)

const (
	// filterWords make 2 MiB. That rules out 99% of absent keys in a database of a
	// million, and fewer in a larger one.
	filterWords = 1 << 18
	// keysPerStretch take about 10 ms to scan.
	keysPerStretch = 32 << 10
)

// filter is a Bloom filter of the keys of the latest version. It spares Badger the
// search for a new name or a new chunk, whose keys sort anywhere.
//
// It learns of each key that is written. The keys that were there at the start it
// learns in order, a stretch at each write, so that a mount does not wait for it.
type filter struct {
	seed  maphash.Seed
	words []atomic.Uint64
	// learnt is where the next stretch starts. It points to nil after the last.
	learnt atomic.Pointer[[]byte]
}

func newFilter() *filter {
	f := &filter{seed: maphash.MakeSeed(), words: make([]atomic.Uint64, filterWords)}
	f.restart()
	return f
}

// restart must follow any change to the database that was not a write.
func (f *filter) restart() { f.learnt.Store(&[]byte{}) }

// bits returns the three bits of a key, which share a word and so a cache line.
func (f *filter) bits(key []byte) (word *atomic.Uint64, mask uint64) {
	hash := maphash.Bytes(f.seed, key)
	return &f.words[hash>>32%filterWords], 1<<(hash%64) | 1<<(hash>>6%64) | 1<<(hash>>12%64)
}

// add must precede the write of key.
func (f *filter) add(key []byte) {
	word, mask := f.bits(key)
	word.Or(mask)
}

// excludes reports whether key is known to be absent.
func (f *filter) excludes(key []byte) bool {
	if next := *f.learnt.Load(); next != nil && bytes.Compare(key, next) >= 0 {
		return false
	}
	word, mask := f.bits(key)
	return word.Load()&mask != mask
}

// learnStretch scans the next keys of db. A scan that fails is made again next time.
func (f *filter) learnStretch(db *DB) {
	from := *f.learnt.Load()
	if from == nil {
		return
	}
	cursor := Cursor{db: db, at: Latest, from: from, pageEntries: maxPageEntries}
	for scanned := 0; ; scanned++ {
		entry, more := cursor.Next()
		switch {
		case cursor.Err() != nil:
			return
		case !more:
			f.learnt.Store(new([]byte))
			return
		case scanned == keysPerStretch:
			f.learnt.Store(new([]byte(entry.Key)))
			return
		}
		f.add([]byte(entry.Key))
	}
}
