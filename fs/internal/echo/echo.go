// Package echo raises inotify events for changes that no system call on the mount made.
//
// FUSE has no message for that, but the kernel raises events for any call that
// succeeds. So a thread of the daemon, the actor, repeats each change on the mount,
// where a kernel.Stage lets its calls succeed and changes nothing.
package echo

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/movefs/movefs/fs/internal/kernel"
	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/folder"
)

// sessionTime is how long the actor stays in the mount at a time, as that keeps it busy.
const sessionTime = 5 * time.Millisecond

// Echo raises the events of one mount. It is safe for concurrent use.
type Echo struct {
	watched     view.Watched
	invalidator *view.Invalidator
	stage       *kernel.Stage
	cache       kernel.Cache
	logger      *slog.Logger

	queue  *queue
	inside sync.Mutex // held while the actor has anything open in the mount
}

// New returns an Echo for the mount that shows v through stage.
func New(v *view.View, stage *kernel.Stage, cache kernel.Cache, logger *slog.Logger) *Echo {
	return &Echo{watched: v.Watched(), invalidator: v.Invalidator, stage: stage, cache: cache, logger: logger, queue: newQueue()}
}

// Add queues the effects of changes that the kernel has been told of. It does not block.
func (e *Echo) Add(changes folder.Changes) { e.queue.add(changes) }

// Raised returns a channel that is closed once the events of all effects so far
// are raised, or at once if that would take long.
func (e *Echo) Raised() <-chan struct{} { return e.queue.addWaiter() }

// Pause keeps the actor out of the mount until resume is called.
func (e *Echo) Pause() (resume func()) {
	e.inside.Lock()
	return e.inside.Unlock
}

// Run raises events until ctx ends.
func (e *Echo) Run(ctx context.Context) {
	actor := startActor(e.stage)
	defer actor.stop()
	for e.queue.await(ctx) {
		e.inside.Lock()
		err := e.perform(ctx, actor)
		e.inside.Unlock()
		if err != nil {
			e.logger.Debug("cannot raise inotify events", "error", err)
			e.queue.discard()
		}
		if rest := e.queue.rest(); rest > 0 {
			select {
			case <-ctx.Done():
			case <-time.After(rest):
			}
		}
	}
}
