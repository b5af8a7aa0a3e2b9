package view

import (
	"sync"

	"github.com/movefs/movefs/internal/folder"
)

// inbox holds the changes that the Invalidator has yet to look at. Adding never
// blocks, as the replica does it under its lock.
type inbox struct {
	wake chan struct{}

	mu      sync.Mutex // taken last
	changes folder.Changes
	waiters []chan struct{} // closed once the changes before them have reached the kernel
}

func (b *inbox) signal() {
	select {
	case b.wake <- struct{}{}:
	default:
	}
}

func (b *inbox) add(c folder.Changes) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.changes.Names = append(b.changes.Names, c.Names...)
	b.changes.Files = append(b.changes.Files, c.Files...)
	b.changes.Effects = append(b.changes.Effects, c.Effects...)
	b.signal()
}

func (b *inbox) addFile(id folder.NodeID) { b.add(folder.Changes{Files: []folder.NodeID{id}}) }

func (b *inbox) addWaiter() <-chan struct{} {
	b.mu.Lock()
	defer b.mu.Unlock()
	done := make(chan struct{})
	b.waiters = append(b.waiters, done)
	b.signal()
	return done
}

func (b *inbox) take() (folder.Changes, []chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	changes, waiters := b.changes, b.waiters
	b.changes, b.waiters = folder.Changes{}, nil
	return changes, waiters
}
