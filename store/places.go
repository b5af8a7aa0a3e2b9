package store

import (
	"sync"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/lsm"
)

const (
	// After each missesPerPage lookups in Badger, placesPerPage locations are scanned,
	// which takes about as long. So a few lookups lose little by it.
	missesPerPage, placesPerPage = 64, 1024
	// maxPlaces bounds their memory, at about 7 MiB.
	maxPlaces = 48 << 10
	// placesLifetime is how long they are kept.
	placesLifetime = 5 * time.Second
)

// places is a passing copy of part of Badger's chunk index, for work on many chunks.
// IDs are random, so Badger would otherwise decode a block for each. The copy holds
// until Badger next changes.
type places struct {
	mu     sync.Mutex
	copied map[chunk.ID]location // nil until the first miss, and after placesLifetime
	epoch  lsm.Epoch
	misses int
	cursor lsm.Cursor
}

func (p *places) find(db *lsm.DB, id chunk.ID) (at location, found bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	at, found = p.copied[id]
	return at, found && p.epoch == db.Epoch()
}

// missed notes that Badger had a location which find did not.
func (p *places) missed(db *lsm.DB) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.copied == nil {
		time.AfterFunc(placesLifetime, p.forget)
	}
	if epoch := db.Epoch(); p.copied == nil || p.epoch != epoch {
		p.copied, p.epoch, p.misses = map[chunk.ID]location{}, epoch, 0
		p.cursor = db.Seek(lsm.Latest, []byte{chunkSpace}, nil)
	}
	if p.misses++; p.misses%missesPerPage == 0 && len(p.copied) < maxPlaces {
		p.scanPage()
	}
}

// scanPage passes over errors. The lookup of a chunk that it has not copied meets them.
func (p *places) scanPage() {
	for range placesPerPage {
		entry, more := p.cursor.Next()
		if !more {
			return
		}
		var id chunk.ID
		copy(id[:], entry.Key[1:])
		if at, err := decodeLocation(entry.Value); err == nil {
			p.copied[id] = at
		}
	}
}

func (p *places) forget() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.copied, p.cursor = nil, lsm.Cursor{}
}
