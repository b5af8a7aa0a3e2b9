package store

import (
	"sync"
	"time"

	"github.com/movefs/movefs/internal/chunk"
)

const (
	maxRecentEdits = 16
	// editsLifetime bounds how long new deltas are made without a look at their chain on disk.
	editsLifetime = time.Second
)

// recentEdits has the chunks that were last stored as deltas. The next edit of a busy
// file needs one of them as its base, and would otherwise read a whole chain.
type recentEdits struct {
	mu     sync.Mutex
	chunks [maxRecentEdits]recentEdit
	added  int // since they were last forgotten
}

type recentEdit struct {
	id   chunk.ID
	data []byte
}

// get returns nil, or bytes that must not be changed.
func (r *recentEdits) get(id chunk.ID) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, c := range r.chunks[:min(r.added, maxRecentEdits)] {
		if c.id == id {
			return c.data
		}
	}
	return nil
}

// add takes over data.
func (r *recentEdits) add(id chunk.ID, data []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.added == 0 {
		time.AfterFunc(editsLifetime, r.forget)
	}
	r.chunks[r.added%maxRecentEdits] = recentEdit{id, data}
	r.added++
}

func (r *recentEdits) forget() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.chunks, r.added = [maxRecentEdits]recentEdit{}, 0
}
