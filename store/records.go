package store

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync/atomic"

	"github.com/movefs/movefs/store/internal/lsm"
)

const (
	maxKeyBytes   = lsm.MaxKeyBytes - 1
	maxValueBytes = lsm.MaxValueBytes
)

// Records is the one open transaction on a store's records. Its reads see its
// uncommitted changes. The caller must serialise all use of it.
//
// A key is any bytes, up to 8 KiB. A value has from 1 byte to 4 MiB.
type Records struct {
	ledger  *ledger
	staged  overlay
	invalid error // why the staged changes cannot be committed
	recent  recentReads
}

// recentReads holds values that were read since a commit. One change reads most keys
// again before it writes them, and each read from Badger costs a search and a check.
type recentReads struct {
	keys   [8]string // the first few, which need no map
	values [8][]byte
	count  int
	more   map[string][]byte
	bytes  int
}

// maxRecentBytes bounds the memory of a large change's reads.
const maxRecentBytes = 1 << 20

func (c *recentReads) get(key string) (value []byte, found bool) {
	if i := slices.Index(c.keys[:c.count], key); i >= 0 {
		return c.values[i], true
	}
	value, found = c.more[key]
	return value, found
}

func (c *recentReads) add(key string, value []byte) {
	if c.bytes += len(key) + len(value); c.bytes > maxRecentBytes {
		*c = recentReads{}
	}
	if c.count < len(c.keys) {
		c.keys[c.count], c.values[c.count], c.count = key, value, c.count+1
		return
	}
	if c.more == nil {
		c.more = map[string][]byte{}
	}
	c.more[key] = value
}

// view needs no lock, since only Commit changes an overlay in place.
func (r *Records) view() view {
	layers := r.ledger.layers.Load()
	return view{[3]*overlay{&r.staged, layers.active, layers.frozen}, r.ledger.db, lsm.Latest, &r.ledger.ahead}
}

// Get returns a key's value, or nil if it has none. Do not modify the value.
func (r *Records) Get(key string) ([]byte, error) {
	if value, found := r.staged.Get(key); found {
		return value, nil
	}
	if value, found := r.recent.get(key); found {
		return value, nil
	}
	committed := r.view()
	committed.overlays[0] = nil
	value, err := committed.get(key)
	if err == nil {
		r.recent.add(key, value)
	}
	return value, err
}

// Scan visits, in ascending order, the keys that have prefix and are not below
// from, until visit returns false. visit may Get and Scan but not make changes,
// and must not keep or modify the value.
func (r *Records) Scan(prefix, from string, visit func(key string, value []byte) bool) error {
	return r.view().scan(prefix, from, visit)
}

// Set stages a value and takes ownership of it. A key or value of the wrong
// size fails the next Commit.
func (r *Records) Set(key string, value []byte) {
	if len(key) > maxKeyBytes || len(value) == 0 || len(value) > maxValueBytes {
		r.invalid = fmt.Errorf("cannot store a value of %d bytes under a key of %d: the limits are 1 to %d, and %d",
			len(value), len(key), maxValueBytes, maxKeyBytes)
		return
	}
	r.staged.Set(key, value)
}

// Delete stages the removal of a key, which need not exist.
func (r *Records) Delete(key string) {
	if len(key) <= maxKeyBytes {
		r.staged.Set(key, nil)
	}
}

// Commit applies the staged changes atomically, however many they are. On
// return they survive the end of the process, and after Store.Sync power loss.
// On error they are rolled back.
func (r *Records) Commit() error {
	defer r.Rollback()
	if r.invalid != nil || r.staged.Len() == 0 {
		return r.invalid
	}
	return r.ledger.commit(&r.staged)
}

// Rollback drops the staged changes.
func (r *Records) Rollback() {
	r.staged.Clear()
	r.invalid, r.recent = nil, recentReads{}
}

// Snapshot is the committed records at one moment. It is safe for concurrent
// use. While it is open, the room of records changed since is not given back.
type Snapshot struct {
	store    *Store
	view     view
	salvages uint64 // the store's, when the snapshot was taken
	closed   atomic.Bool
}

// Snapshot takes constant time. Close the result.
func (s *Store) Snapshot() *Snapshot {
	s.db.Distrust()
	return &Snapshot{store: s, salvages: s.salvages.Load(), view: s.ledger.pin()}
}

var errSalvagedSince = errors.New("the store was repaired during this read; try again")

// checked runs a read, and fails it if the snapshot no longer stands for one moment.
func (s *Snapshot) checked(read func() error) error {
	if s.closed.Load() {
		return os.ErrClosed
	}
	if err := read(); err != nil || s.store.salvages.Load() == s.salvages {
		return err
	}
	return errSalvagedSince
}

// Get is as for Records.
func (s *Snapshot) Get(key string) (value []byte, err error) {
	err = s.checked(func() (err error) {
		value, err = s.view.get(key)
		return err
	})
	return value, err
}

// Scan is as for Records, except that visit may make changes there.
func (s *Snapshot) Scan(prefix, from string, visit func(key string, value []byte) bool) error {
	return s.checked(func() error { return s.view.scan(prefix, from, visit) })
}

// Close releases the snapshot. It may be repeated.
func (s *Snapshot) Close() {
	if !s.closed.Swap(true) {
		s.store.ledger.unpin(s.view.version)
	}
}
