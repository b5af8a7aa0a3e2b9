package store

import (
	"sync"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/lsm"
)

const (
	// After each lookupsPerPage lookups in Badger, hintsPerPage locations are scanned,
	// which takes about as long. So a small transfer loses little by it.
	lookupsPerPage, hintsPerPage = 64, 1024
	// maxHints bounds their memory, at about 7 MiB.
	maxHints = 48 << 10
	// hintLifetime is how long they are kept.
	hintLifetime = 5 * time.Second
)

// hints is a passing copy of part of the index, for a member that fetches many
// chunks. IDs are random, so Badger would otherwise decode a block for each. A hint
// may be out of date: only a matching checksum shows that the chunk is there.
type hints struct {
	mu      sync.Mutex
	places  map[chunk.ID]location // nil until the first lookup, and after hintLifetime
	lookups int
	cursor  lsm.Cursor
}

// find returns where a chunk was a moment ago, if that is known.
func (h *hints) find(db *lsm.DB, id chunk.ID) (at location, found bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if at, found = h.places[id]; found {
		return at, true
	}
	if h.places == nil {
		h.places, h.lookups, h.cursor = map[chunk.ID]location{}, 0, db.Seek(lsm.Latest, []byte{chunkSpace}, nil)
		time.AfterFunc(hintLifetime, h.forget)
	}
	if h.lookups++; h.lookups%lookupsPerPage == 0 && len(h.places) < maxHints {
		h.scanPage()
	}
	return location{}, false
}

// scanPage passes over errors. The lookup of a chunk that has no hint meets them.
func (h *hints) scanPage() {
	for range hintsPerPage {
		entry, more := h.cursor.Next()
		if !more {
			return
		}
		var id chunk.ID
		copy(id[:], entry.Key[1:])
		if at, err := decodeLocation(entry.Value); err == nil {
			h.places[id] = at
		}
	}
}

func (h *hints) forget() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.places, h.cursor = nil, lsm.Cursor{}
}
