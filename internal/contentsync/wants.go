package contentsync

import (
	"sync"

	"github.com/tidwall/btree"

	"github.com/movefs/movefs/internal/folder"
)

// memoryWants is a wantList that is not stored. Equal content is wanted once.
type memoryWants struct {
	added signal

	mu    sync.Mutex
	wants *btree.Map[folder.Cursor, folder.Want]
	bytes int64
}

func newMemoryWants() *memoryWants {
	return &memoryWants{added: newSignal(), wants: new(btree.Map[folder.Cursor, folder.Want])}
}

func (m *memoryWants) replace(wants []folder.Want) {
	m.mu.Lock()
	defer m.mu.Unlock()
	old := m.wants
	m.wants, m.bytes = new(btree.Map[folder.Cursor, folder.Want]), 0
	for _, want := range wants {
		want.Cursor = folder.Cursor(want.Content.ID[:])
		if _, repeated := m.wants.Set(want.Cursor, want); !repeated {
			m.bytes += want.Content.Size
		}
		if _, known := old.Get(want.Cursor); !known {
			m.added.raise()
		}
	}
}

func (m *memoryWants) Wants(after folder.Cursor, limit int) (page []folder.Want, _ error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.wants.Ascend(after+"\x00", func(_ folder.Cursor, want folder.Want) bool {
		page = append(page, want)
		return len(page) < limit
	})
	return page, nil
}

func (m *memoryWants) Arrived(wants []folder.Want) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, want := range wants {
		if gone, found := m.wants.Delete(want.Cursor); found {
			m.bytes -= gone.Content.Size
		}
	}
	return nil
}

func (m *memoryWants) Wanted() <-chan struct{} { return m.added }

func (m *memoryWants) Backlog() (files int, bytes int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.wants.Len(), m.bytes
}
