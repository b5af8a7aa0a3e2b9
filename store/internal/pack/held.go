package pack

import (
	"os"
	"slices"
	"sync"
	"time"

	"github.com/movefs/movefs/store/internal/disk"
)

// holdTime is how long ReadOften keeps a pack open.
const holdTime = 100 * time.Millisecond

// held is the packs that are open for reading.
type held struct {
	mu    sync.RWMutex // read-held during each read
	files map[Number]disk.File
}

// maxHeld bounds their descriptors.
const maxHeld = 8

// ReadOften is Read for one of many reads in a row. It keeps the pack open for a
// moment, so it may not notice yet that the file has been deleted or replaced.
func (s *Set) ReadOften(e Extent, buffer []byte) ([]byte, error) {
	packed := slices.Grow(buffer[:0], int(e.Length))[:e.Length]
	if s.held.read(e, packed) || s.hold(e.Pack) && s.held.read(e, packed) {
		return packed, nil
	}
	return s.Read(e, packed) // which says what is wrong
}

func (h *held) read(e Extent, packed []byte) (done bool) {
	h.mu.RLock()
	defer h.mu.RUnlock()
	file := h.files[e.Pack]
	if file == nil {
		return false
	}
	_, err := file.ReadAt(packed, int64(e.Offset))
	return err == nil
}

// hold reports whether it has opened a pack.
func (s *Set) hold(n Number) bool {
	h := &s.held
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.files[n] != nil || len(h.files) == maxHeld {
		return false
	}
	file, err := s.fs.Open(s.files.Path(n), os.O_RDONLY)
	if err != nil {
		return false
	}
	if h.files == nil {
		h.files = map[Number]disk.File{}
		time.AfterFunc(holdTime, h.release)
	}
	h.files[n] = file
	return true
}

func (h *held) release() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, file := range h.files {
		_ = file.Close() // only read
	}
	h.files = nil
}
