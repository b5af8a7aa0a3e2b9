package store

import (
	"bytes"
	"maps"
	"sync"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/lsm"
)

// shortID is the first 8 bytes of a chunk's ID, for where a false match only spares
// a chunk from collection.
type shortID [8]byte

func shorten(id chunk.ID) shortID { return shortID(id[:]) }

// idSet holds chunk IDs by their start, to stay small.
type idSet map[shortID]struct{}

func (s idSet) add(id chunk.ID) { s[shorten(id)] = struct{}{} }

func (s idSet) has(id chunk.ID) bool { return s.hasShort(shorten(id)) }

func (s idSet) hasShort(id shortID) bool {
	_, found := s[id]
	return found
}

// index says where each chunk is. Its changes take effect at once, and ride to
// the journal in the next entry, so they are never later than a commit that
// depends on them. It is layered as the records are.
type index struct {
	db     *lsm.DB
	places places

	mu             sync.Mutex
	active, frozen map[chunk.ID]location
	pending        []placement // not in the journal yet
	claimed        idSet       // relied on since a collection began; nil without one
}

func newIndex(db *lsm.DB) *index { return &index{db: db, active: map[chunk.ID]location{}} }

func (x *index) find(id chunk.ID) (location, error) {
	x.mu.Lock()
	at, found := x.recent(id)
	x.mu.Unlock()
	if found {
		return at, nil
	}
	return x.stored(id)
}

// claim is find for a caller who will rely on the chunk staying.
func (x *index) claim(id chunk.ID) (location, error) {
	x.mu.Lock()
	if x.claimed != nil {
		x.claimed.add(id)
	}
	x.mu.Unlock()
	return x.find(id)
}

func (x *index) recent(id chunk.ID) (at location, found bool) {
	if at, found = x.active[id]; !found {
		at, found = x.frozen[id]
	}
	return at, found
}

func (x *index) stored(id chunk.ID) (location, error) {
	if at, found := x.places.find(x.db, id); found {
		return at, nil
	}
	value, err := x.db.Get(lsm.Latest, chunkKey(id))
	if value == nil {
		return location{}, err
	}
	x.places.missed(x.db)
	return decodeLocation(value)
}

// place records a chunk's location.
func (x *index) place(id chunk.ID, at location) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.set(id, at)
}

func (x *index) set(id chunk.ID, at location) {
	x.active[id] = at
	x.pending = append(x.pending, placement{id, at})
}

// replace changes a chunk's location if it is still old.
func (x *index) replace(id chunk.ID, old, next location) (replaced bool, err error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	at, found := x.recent(id)
	if !found {
		at, err = x.stored(id)
	}
	if err != nil || at != old {
		return false, err
	}
	if next != old {
		x.set(id, next)
	}
	return true, nil
}

// drop forgets a chunk unless it has been claimed.
func (x *index) drop(id chunk.ID) bool {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.claimed.has(id) {
		return false
	}
	x.set(id, location{})
	return true
}

// trackClaims starts noting claims in set, or with nil stops.
func (x *index) trackClaims(set idSet) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.claimed = set
}

// unlogged returns the changes that await the journal, oldest first. The slice
// is valid until logged.
func (x *index) unlogged() []placement {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.pending
}

// logged notes that the first n unlogged changes are in the journal.
func (x *index) logged(n int) {
	if n > 0 {
		x.mu.Lock()
		defer x.mu.Unlock()
		x.pending = x.pending[:copy(x.pending, x.pending[n:])]
	}
}

// freeze sets the changes so far aside for a checkpoint. Pending ones may be
// among them: the checkpoint's sync journals those before Badger sees them.
func (x *index) freeze() {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.active, x.frozen = map[chunk.ID]location{}, x.active
}

func (x *index) frozenEntries() map[chunk.ID]location {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.frozen
}

// thaw forgets the frozen changes, which Badger now has.
func (x *index) thaw() {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.frozen = nil
}

// each visits every chunk once, in no order. One that changes meanwhile is
// seen before or after the change, or if added or dropped perhaps not at all.
func (x *index) each(visit func(chunk.ID, location) error) error { return x.eachWith(nil, visit) }

// eachWith is each for the chunks whose IDs have prefix.
func (x *index) eachWith(prefix []byte, visit func(chunk.ID, location) error) error {
	recent := map[chunk.ID]location{}
	x.mu.Lock()
	maps.Copy(recent, x.frozen)
	maps.Copy(recent, x.active)
	x.mu.Unlock()
	cursor := x.db.Seek(lsm.Latest, append([]byte{chunkSpace}, prefix...), nil)
	for entry, more := cursor.Next(); more; entry, more = cursor.Next() {
		var id chunk.ID
		copy(id[:], entry.Key[1:])
		if _, changed := recent[id]; changed {
			continue
		}
		at, err := decodeLocation(entry.Value)
		if err == nil {
			err = visit(id, at)
		}
		if err != nil {
			return err
		}
	}
	err := cursor.Err()
	for id, at := range recent {
		if err == nil && at.exists() && bytes.HasPrefix(id[:], prefix) {
			err = visit(id, at)
		}
	}
	return err
}
