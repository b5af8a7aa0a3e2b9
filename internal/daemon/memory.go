package daemon

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	idleInterval = 2 * time.Second
	// An interval that allocates less than idleBytes is idle.
	idleBytes = 1 << 20
	// A collection is worth its time once worthBytes were allocated since the last.
	worthBytes = 16 << 20
)

// returnIdleMemory hands the heap of a burst of work back to the system once
// the burst is over. Left alone, Go would keep it for minutes.
func returnIdleMemory(ctx context.Context) {
	ticker := time.NewTicker(idleInterval)
	defer ticker.Stop()
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	var atLastTick, atLastReturn uint64
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		metrics.Read(sample)
		allocated := sample[0].Value.Uint64()
		if allocated-atLastTick < idleBytes && allocated-atLastReturn > worthBytes {
			runtime.GC() // a sync.Pool lets go only at the second collection
			debug.FreeOSMemory()
			atLastReturn = allocated
		}
		atLastTick = allocated
	}
}
