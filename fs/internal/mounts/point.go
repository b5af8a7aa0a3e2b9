package mounts

import (
	"errors"
	"sync"
)

// The reasons why no path leads to a mount.
var (
	ErrDetached = errors.New("the mount is no longer in the mount table")
	ErrCovered  = errors.New("another mount covers it; unmount that one first")
)

// entry is a movefs mount as the mount table lists it.
type entry struct {
	id          ID
	source, dir string
}

// At returns the movefs mount that dir, a resolved path, leads to.
func At(dir string) ID {
	if id := newestAt(dir).id; leadsTo(dir, id) {
		return id
	}
	return None
}

func newestAt(dir string) (newest entry) {
	for _, e := range table() {
		if e.dir == dir {
			newest = e
		}
	}
	return newest
}

// Point follows one mount. Its path changes when a directory above it is renamed,
// or when it is moved. A Point is safe for concurrent use.
type Point struct {
	id     ID
	source string // tells the mount from a later one that is given the same ID

	mu  sync.Mutex
	dir string // where it was last found
}

// Follow returns the Point of the mount that was last made at dir, a resolved path.
func Follow(dir string) *Point {
	e := newestAt(dir)
	return &Point{id: e.id, source: e.source, dir: dir}
}

// ID returns the ID of the mount, or None if Follow found no mount.
func (p *Point) ID() ID { return p.id }

// Dir returns the path that leads to the mount now. If there is none, it returns
// the last one known, with ErrDetached or ErrCovered.
func (p *Point) Dir() (string, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if leadsTo(p.dir, p.id) {
		return p.dir, nil
	}
	err := ErrDetached
	for _, e := range table() {
		if e.id != p.id || e.source != p.source {
			continue
		}
		if leadsTo(e.dir, p.id) {
			p.dir = e.dir
			return p.dir, nil
		}
		err = ErrCovered
	}
	return p.dir, err
}
