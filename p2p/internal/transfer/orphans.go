package transfer

import (
	"bytes"
	"errors"
	"sync"

	"github.com/movefs/movefs/internal/chunk"
)

// maxOrphanBytes bounds the memory of one fetch's orphans. Further ones are fetched whole.
const maxOrphanBytes = 16 << 20

// orphans are deltas that came before their bases. They are safe for concurrent use.
type orphans struct {
	mu    sync.Mutex
	held  map[chunk.ID]orphan
	bytes int
	asked map[chunk.ID]bool // the bases that place has returned
	// refused is set once a chunk could not be stored when it came.
	refused bool
}

type orphan struct {
	packed []byte
	needs  chunk.ID
}

// take notes that a chunk was not stored, and reports whether that was for want of a base.
func (o *orphans) take(id chunk.ID, packed []byte, cause error) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.refused = true
	base, lacking := errors.AsType[chunk.NeedsBase](cause)
	if _, held := o.held[id]; lacking && !held && o.bytes+len(packed) <= maxOrphanBytes {
		if o.held == nil {
			o.held, o.asked = map[chunk.ID]orphan{}, map[chunk.ID]bool{}
		}
		o.held[id], o.bytes = orphan{bytes.Clone(packed), base.ID}, o.bytes+len(packed)
	}
	return lacking
}

// place stores the orphans whose bases have come, and returns the bases that the
// others need, apart from those that are orphans themselves or were returned before.
func (o *orphans) place(chunks Chunks) (needed []chunk.ID) {
	o.mu.Lock()
	defer o.mu.Unlock()
	waiting := map[chunk.ID][]chunk.ID{} // by what they need
	var ready []chunk.ID
	for id, held := range o.held {
		if chunks.HasChunk(held.needs) {
			ready = append(ready, id)
		} else {
			waiting[held.needs] = append(waiting[held.needs], id)
		}
	}
	for len(ready) > 0 {
		id := ready[len(ready)-1]
		ready = ready[:len(ready)-1]
		if chunks.PutPacked(id, o.held[id].packed) == nil { // or else it is fetched whole
			ready = append(ready, waiting[id]...)
			delete(waiting, id)
		}
		o.bytes -= len(o.held[id].packed)
		delete(o.held, id)
	}
	for base := range waiting {
		if _, held := o.held[base]; !held && !o.asked[base] {
			needed, o.asked[base] = append(needed, base), true
		}
	}
	return needed
}
