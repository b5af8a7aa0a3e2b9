package content

import (
	"sync"

	"github.com/movefs/movefs/internal/chunk"
)

// wholeLists remembers lists whose chunks were all found here, so that a new
// version of a large file is checked only where it differs.
type wholeLists struct {
	mu    sync.Mutex
	lists map[chunk.Ref]struct{}
	epoch uint64 // counts the times that chunks may have gone
}

const (
	minWholeBytes = 1 << 20 // a smaller list is quick to check again
	maxWholeLists = 1 << 15
)

func (w *wholeLists) has(ref chunk.Ref) (found bool, epoch uint64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	_, found = w.lists[ref]
	return found, w.epoch
}

// add notes the result of a check that began in the given epoch.
func (w *wholeLists) add(ref chunk.Ref, epoch uint64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if epoch != w.epoch || ref.Size < minWholeBytes {
		return
	}
	if w.lists == nil || len(w.lists) >= maxWholeLists {
		w.lists = map[chunk.Ref]struct{}{}
	}
	w.lists[ref] = struct{}{}
}

// Recheck makes Surveys look at every chunk again. Call it when chunks may have
// been lost.
func (l *Library) Recheck() {
	l.whole.mu.Lock()
	defer l.whole.mu.Unlock()
	l.whole.lists = nil
	l.whole.epoch++
}

// Survey finds out which chunks of some content are here. It looks at each list
// once, however often that is named, so its answers age: use it for one pass.
type Survey struct {
	// Missing, if set, is given each chunk that is not here. Its error ends the pass.
	Missing func(chunk.Ref) error
	// Present, if set, is given each chunk that is here, unless the Library
	// remembers a list above it as whole.
	Present func(chunk.Ref)
	// Thorough ignores what the Library remembers.
	Thorough bool

	library *Library
	seen    map[chunk.Ref]int64 // lists, with their missing bytes
}

// Survey returns a new Survey.
func (l *Library) Survey() *Survey { return &Survey{library: l, seen: map[chunk.Ref]int64{}} }

// Lacks returns how many bytes of ref cannot be read without fetching. It is 0
// only if every chunk is here. A bad list gives wire.ErrMalformed.
func (s *Survey) Lacks(ref chunk.Ref) (int64, error) { return s.lacks(rootNode(ref)) }

func (s *Survey) lacks(n node) (int64, error) {
	if !n.Stored() {
		return 0, nil
	}
	if n.isList() {
		return s.listLacks(n)
	}
	if !s.library.chunks.HasChunk(n.ID) {
		return s.missing(n)
	}
	s.present(n)
	return 0, nil
}

func (s *Survey) listLacks(n node) (total int64, err error) {
	if lacking, seen := s.seen[n.Ref]; seen {
		return lacking, nil
	}
	whole, epoch := s.library.whole.has(n.Ref)
	if whole && !s.Thorough {
		return 0, nil
	}
	if !s.library.chunks.HasChunk(n.ID) {
		return s.missing(n)
	}
	entries, err := s.library.listOf(n, local)
	if absent(err) {
		return s.missing(n)
	}
	if err != nil {
		return 0, err
	}
	s.present(n)
	for _, entry := range entries {
		lacking, err := s.lacks(entry)
		if err != nil {
			return 0, err
		}
		total += lacking
	}
	s.seen[n.Ref] = total
	if total == 0 {
		s.library.whole.add(n.Ref, epoch)
	} else if whole {
		s.library.Recheck()
	}
	return total, nil
}

func (s *Survey) present(n node) {
	if s.Present != nil {
		s.Present(n.Ref)
	}
}

func (s *Survey) missing(n node) (int64, error) {
	lacking := max(1, n.Size-max(0, n.holes))
	if s.Missing == nil {
		return lacking, nil
	}
	return lacking, s.Missing(n.Ref)
}
