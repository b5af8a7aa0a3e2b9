package daemon

import "runtime"

// makeRoomForReaders gives Go a processor for each thread that waits on the
// mount. Such a thread keeps its processor while it waits, so the runtime would
// otherwise take one back and hand it on for nearly every request. Call it after
// mounting: go-fuse starts one reader more than there are processors then.
func makeRoomForReaders() {
	const maxReaders = 16 // go-fuse's own bounds
	processors := runtime.GOMAXPROCS(0)
	runtime.GOMAXPROCS(processors + min(max(processors, 2), maxReaders) + 1)
}
