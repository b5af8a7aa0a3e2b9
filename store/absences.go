package store

import (
	"encoding/binary"
	"sync"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/lsm"
)

// absences remembers some chunks that Badger lately had no location for. A fetch
// asks for each three times: to plan, to request and to store it.
type absences struct {
	mu    sync.Mutex
	slots [8192]absence // by the start of the ID
}

// absence holds until the database changes.
type absence struct {
	id    chunk.ID
	epoch lsm.Epoch
}

func (a *absences) slot(id chunk.ID) *absence {
	return &a.slots[int(binary.LittleEndian.Uint16(id[:]))%len(a.slots)]
}

func (a *absences) has(known absence) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return *a.slot(known.id) == known
}

func (a *absences) add(known absence) {
	a.mu.Lock()
	defer a.mu.Unlock()
	*a.slot(known.id) = known
}
