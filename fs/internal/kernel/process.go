package kernel

import (
	"sync"
	"time"

	"github.com/movefs/movefs/internal/folder"
)

// threadMemory is how long a thread's number is trusted to mean the same thread.
const threadMemory = time.Second

// processes finds the process that a thread belongs to. A request names its
// thread, and one rm -r may run on several.
type processes struct {
	mu       sync.Mutex
	byThread map[uint32]folder.Sweep
	since    time.Time
}

func (p *processes) sweep(thread uint32) folder.Sweep {
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Since(p.since) > threadMemory {
		p.byThread, p.since = map[uint32]folder.Sweep{}, time.Now()
	}
	sweep, known := p.byThread[thread]
	if !known {
		sweep = folder.Sweep(processOf(thread))
		p.byThread[thread] = sweep
	}
	return sweep
}
