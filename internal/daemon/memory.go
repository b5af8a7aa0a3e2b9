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
	// headroomBytes is how much garbage may gather on top of the usual amount. With
	// a small heap the collector would run, and empty the pools of large buffers,
	// dozens of times a second.
	headroomBytes = 48 << 20
)

// returnIdleMemory hands the heap of a burst of work back to the system once
// the burst is over. Left alone, Go would keep it for minutes.
func returnIdleMemory(ctx context.Context) {
	defer runtime.KeepAlive(make([]byte, headroomBytes)) // never touched, so it takes no memory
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
