package kernel

import (
	"sync"
	"time"
)

const (
	// maxSceneWait ends the wait for a scene, which may itself wait for the lookup's lock.
	maxSceneWait = 10 * time.Millisecond
	// headStart is the time that the kernel gets to act on a lookup's answer.
	headStart = time.Millisecond
	// maxDelay keeps a stream of lookups from stopping the actor.
	maxDelay = 50 * time.Millisecond
)

// rightOfWay keeps the actor from locking directories while another thread finds
// a directory that has moved. The kernel must then lock the old parent without
// waiting, and fails the call with ESTALE if it cannot twice in a row.
type rightOfWay struct {
	mu      sync.Mutex
	scene   chan struct{} // closed when the scene in hand ends; nil between scenes
	lookups int           // that wait for it
	clearAt time.Time
}

// beginScene returns once no lookup has the right of way.
func (r *rightOfWay) beginScene() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for began := time.Now(); (r.lookups > 0 || time.Now().Before(r.clearAt)) && time.Since(began) < maxDelay; {
		r.mu.Unlock()
		time.Sleep(headStart)
		r.mu.Lock()
	}
	r.scene = make(chan struct{})
}

func (r *rightOfWay) endScene() {
	r.mu.Lock()
	defer r.mu.Unlock()
	close(r.scene)
	r.scene = nil
}

// claim waits for the scene in hand, and holds off the next for a moment.
func (r *rightOfWay) claim() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if scene := r.scene; scene != nil {
		r.lookups++
		r.mu.Unlock()
		select {
		case <-scene:
		case <-time.After(maxSceneWait):
		}
		r.mu.Lock()
		r.lookups--
	}
	r.clearAt = time.Now().Add(headStart)
}
