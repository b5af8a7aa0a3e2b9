package store

import (
	"sync"
	"time"

	"github.com/movefs/movefs/internal/chunk"
)

const (
	// maxRecentEditBytes has room for the chunks that a busy database keeps changing.
	maxRecentEditBytes = 32 << 20
	// editsLifetime bounds how long new deltas are made without a look at their chain on disk.
	editsLifetime = 5 * time.Second
)

// RecentEdit returns the bytes of a chunk that was stored as a delta within the last few
// seconds, or nil. It does not read the disk. The caller must not change them.
func (s *Store) RecentEdit(id chunk.ID) []byte { return s.deltas.recent.get(id) }

// recentEdits has the chunks that were last stored as deltas. The next edit of a busy
// file needs one of them as its base, and would otherwise read a whole chain.
type recentEdits struct {
	mu     sync.Mutex
	chunks map[chunk.ID][]byte // nil while no timer is set to forget them
	bytes  int
}

// get returns nil, or bytes that must not be changed.
func (r *recentEdits) get(id chunk.ID) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.chunks[id]
}

// add takes over data, which replaces base, unless a later leap will build on that.
func (r *recentEdits) add(id chunk.ID, data []byte, base placement) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.chunks == nil {
		r.chunks = map[chunk.ID][]byte{}
		time.AfterFunc(editsLifetime, r.forget)
	}
	if !base.at.serial.Leaps() {
		r.bytes -= cap(r.chunks[base.id])
		delete(r.chunks, base.id)
	}
	if r.bytes += cap(data); r.bytes > maxRecentEditBytes {
		clear(r.chunks)
		r.bytes = cap(data)
	}
	r.chunks[id] = data
}

func (r *recentEdits) forget() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.chunks, r.bytes = nil, 0
}
