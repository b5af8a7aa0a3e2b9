package content

import (
	"sync"
	"time"

	"github.com/movefs/movefs/internal/chunk"
)

const (
	cacheIdle     = 10 * time.Second
	cacheOverhead = 128 // bytes for each value
)

// cache keeps recently used values in two generations, and lets the older go
// when the newer is full or cacheIdle has passed. Empty, it has no timer.
type cache[V any] struct {
	generationBytes int

	mu           sync.Mutex
	newer, older map[chunk.ID]cached[V]
	bytes        int // of newer
	aging        bool
}

type cached[V any] struct {
	value V
	bytes int
}

func (c *cache[V]) get(id chunk.ID) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	found, ok := c.newer[id]
	if !ok {
		if found, ok = c.older[id]; ok {
			c.insert(id, found)
		}
	}
	return found.value, ok
}

func (c *cache[V]) put(id chunk.ID, value V, bytes int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.insert(id, cached[V]{value, bytes + cacheOverhead})
	if !c.aging {
		c.aging = true
		time.AfterFunc(cacheIdle, c.age)
	}
}

func (c *cache[V]) insert(id chunk.ID, value cached[V]) {
	if c.bytes+value.bytes > c.generationBytes {
		c.rotate()
	}
	if c.newer == nil {
		c.newer = map[chunk.ID]cached[V]{}
	}
	c.newer[id] = value
	c.bytes += value.bytes
}

func (c *cache[V]) rotate() { c.older, c.newer, c.bytes = c.newer, nil, 0 }

func (c *cache[V]) age() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.rotate()
	if c.aging = c.older != nil; c.aging {
		time.AfterFunc(cacheIdle, c.age)
	}
}
