package ignore

import (
	"context"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
)

const (
	// fetchPatience is how long a system call waits for rules that are not here.
	fetchPatience = 3 * time.Second
	// retryPause is how long after that no call waits for them again.
	retryPause = 30 * time.Second

	// maxWeight is about how many bytes the parsed rules may take.
	maxWeight  = 32 << 20
	lineWeight = 512
)

var (
	errTooLarge = fmt.Errorf("it is larger than %d KiB", MaxBytes>>10)
	noRules     = Parse(nil)
)

// Cache turns the content of files into rules. It is safe for concurrent use.
type Cache struct {
	library *content.Library

	mu      sync.Mutex
	parsed  map[chunk.Ref]*Rules
	weight  int64
	givenUp map[chunk.Ref]time.Time // when a fetch last failed
}

// NewCache returns a Cache of the rules in a library.
func NewCache(library *content.Library) *Cache {
	return &Cache{library: library, parsed: map[chunk.Ref]*Rules{}, givenUp: map[chunk.Ref]time.Time{}}
}

// Get never waits for the network. If the content is not here it returns
// folder.RulesMissing, or no rules if a Fetch has lately failed. So do not keep its answers.
func (c *Cache) Get(ref chunk.Ref) (folder.Rules, error) {
	rules, err := c.Read(ref)
	if err == nil {
		return rules, nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if ref.Size > MaxBytes || time.Since(c.givenUp[ref]) < retryPause {
		return noRules, nil
	}
	return nil, folder.RulesMissing{Content: ref}
}

// Fetch tries for a short time to get content that Get missed. Whether or not
// that works, the next Get has an answer.
func (c *Cache) Fetch(ref chunk.Ref) {
	ctx, cancel := context.WithTimeout(context.Background(), fetchPatience)
	defer cancel()
	if ref.Size <= MaxBytes {
		_ = c.library.FetchNow(ctx, ref) // reading shows what came of it
	}
	if _, err := c.Read(ref); err == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.DeleteFunc(c.givenUp, func(_ chunk.Ref, when time.Time) bool { return time.Since(when) >= retryPause })
	c.givenUp[ref] = time.Now()
}

// Read returns the rules in some content, or why this device cannot read it now.
func (c *Cache) Read(ref chunk.Ref) (*Rules, error) {
	c.mu.Lock()
	rules := c.parsed[ref]
	c.mu.Unlock()
	if rules != nil {
		return rules, nil
	}
	if ref.Size > MaxBytes {
		return nil, errTooLarge
	}
	data, err := c.library.ReadHere(ref)
	if err != nil {
		return nil, err
	}
	rules = Parse(data)
	c.keep(ref, rules)
	return rules, nil
}

// keep makes room by dropping rules at random, which costs only their parsing.
func (c *Cache) keep(ref chunk.Ref, rules *Rules) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.parsed[ref] != nil {
		return
	}
	c.weight += weigh(ref, rules)
	for other, dropped := range c.parsed {
		if c.weight <= maxWeight {
			break
		}
		c.weight -= weigh(other, dropped)
		delete(c.parsed, other)
	}
	c.parsed[ref] = rules
}

func weigh(ref chunk.Ref, r *Rules) int64 {
	return 3*ref.Size + lineWeight*int64(1+len(r.rules)+len(r.faults))
}
