package contentsync

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
)

const (
	maxMisses = 64
	// missMemory is how long a miss is shown, and not logged again.
	missMemory = 10 * time.Minute
)

// Miss is a file that could not be read.
type Miss struct {
	Path    string
	File    folder.NodeID
	Content chunk.Ref
}

type datedMiss struct {
	Miss
	at time.Time
}

// misses finds the files behind failed reads, logs their names, and has a full
// replica fetch them again.
type misses struct {
	*holdings
	wake signal

	mu      sync.Mutex
	unnamed map[chunk.Ref]error
	named   []datedMiss // oldest first
}

func newMisses(h *holdings) *misses {
	return &misses{holdings: h, wake: newSignal(), unnamed: map[chunk.Ref]error{}}
}

func (m *misses) failed(ref chunk.Ref, err error) {
	const maxUnnamed = 4096
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, known := m.unnamed[ref]; !known && len(m.unnamed) < maxUnnamed {
		m.unnamed[ref] = err
		m.wake.raise()
	}
}

// run names files for at most a fifth of the time, since that reads every record.
func (m *misses) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-m.wake:
		}
		started := time.Now()
		m.mu.Lock()
		causes := m.unnamed
		m.unnamed = map[chunk.Ref]error{}
		m.mu.Unlock()
		if err := m.name(causes); err != nil {
			m.Logger.Warn("cannot tell which files could not be read", "error", err)
		}
		rest(ctx, 4*time.Since(started))
	}
}

func (m *misses) name(causes map[chunk.Ref]error) error {
	files, err := m.filesWith(slices.Collect(maps.Keys(causes)))
	if err != nil {
		return err
	}
	for ref, cause := range causes {
		for _, file := range files[ref] {
			miss := Miss{m.replica.Path(file), file, ref}
			if m.remember(miss) {
				m.Logger.Error("a file cannot be read", "path", miss.Path, "error", cause)
			}
			if !m.OnDemand && !m.whole(ref) {
				if err := m.replica.WantAgain(file, ref); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// remember notes a miss, and reports whether it is news.
func (m *misses) remember(miss Miss) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.named = slices.DeleteFunc(m.named, func(old datedMiss) bool { return time.Since(old.at) > missMemory })
	if slices.ContainsFunc(m.named, func(old datedMiss) bool { return old.Miss == miss }) {
		return false
	}
	m.named = append(m.named[max(0, len(m.named)+1-maxMisses):], datedMiss{miss, time.Now()})
	return true
}

// current returns the recent misses that a read would meet again.
func (m *misses) current() (found []Miss) {
	m.mu.Lock()
	named := slices.Clone(m.named)
	m.mu.Unlock()
	for _, miss := range named {
		attr, err := m.replica.Stat(miss.File)
		shown := err == nil && attr.Links > 0 && attr.Content == miss.Content
		if shown && time.Since(miss.at) <= missMemory && !m.whole(miss.Content) {
			found = append(found, Miss{m.replica.Path(miss.File), miss.File, miss.Content})
		}
	}
	return found
}
