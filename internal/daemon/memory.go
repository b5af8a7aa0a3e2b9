package daemon

import (
	"context"
	"os"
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
	// budgetBytes is where the collector stops letting the heap double. With the
	// mapped part of the database, it keeps a large folder under 600 MiB.
	budgetBytes = 420 << 20
)

// memoryLimit is the budget, unless so much is in use that the collector would
// do nothing else.
func memoryLimit(live uint64) int64 { return int64(max(budgetBytes, live+live/3)) }

// tendMemory keeps a burst of work to the budget, unless GOMEMLIMIT is set, and
// hands its heap back once it is over. Left alone, Go would keep it for minutes.
func tendMemory(ctx context.Context) {
	defer runtime.KeepAlive(make([]byte, headroomBytes)) // never touched, so it takes no memory
	ticker := time.NewTicker(idleInterval)
	defer ticker.Stop()
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}, {Name: "/gc/heap/live:bytes"}}
	var atLastTick, atLastReturn uint64
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		metrics.Read(sample)
		if os.Getenv("GOMEMLIMIT") == "" {
			debug.SetMemoryLimit(memoryLimit(sample[1].Value.Uint64()))
		}
		allocated := sample[0].Value.Uint64()
		if allocated-atLastTick < idleBytes && allocated-atLastReturn > worthBytes {
			runtime.GC() // a sync.Pool lets go only at the second collection
			debug.FreeOSMemory()
			atLastReturn = allocated
		}
		atLastTick = allocated
	}
}
