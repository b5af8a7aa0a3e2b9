package contentsync

import (
	"cmp"
	"encoding/binary"
	"maps"
	"slices"
	"sync"
)

const (
	// recencySetting holds the keys of recently used content, oldest first, as
	// little-endian numbers of 8 bytes. Losing it costs only fetches.
	recencySetting = "recent-content"
	maxRecent      = 1 << 15
)

// moment orders uses. 0 is before all that are remembered.
type moment uint64

// recency remembers in which order content was last used.
type recency struct {
	mu   sync.Mutex
	last map[key]moment
	now  moment
}

func (r *recency) touch(k key) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.last == nil {
		r.last = map[key]moment{}
	}
	r.now++
	r.last[k] = r.now
	if len(r.last) >= 2*maxRecent {
		for _, old := range r.oldestFirst()[:maxRecent] {
			delete(r.last, old)
		}
	}
}

func (r *recency) of(k key) moment {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.last[k]
}

func (r *recency) oldestFirst() []key {
	return slices.SortedFunc(maps.Keys(r.last), func(a, b key) int { return cmp.Compare(r.last[a], r.last[b]) })
}

func (r *recency) encode() (data []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, k := range r.oldestFirst() {
		data = binary.LittleEndian.AppendUint64(data, uint64(k))
	}
	return data
}

func (r *recency) decode(data []byte) {
	for ; len(data) >= 8; data = data[8:] {
		r.touch(key(binary.LittleEndian.Uint64(data)))
	}
}
