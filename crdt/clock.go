package crdt

// Clock issues the stamps of one origin. The clocks of this package are not
// safe for concurrent use.
type Clock interface {
	// Next returns a stamp later than all that were returned or observed.
	Next() Stamp
	// Observe records a stamp made elsewhere.
	Observe(Stamp)
}

const (
	// maxWallTime, in the year 2116, leaves any wall clock 2^62 ticks to count on.
	maxWallTime = 1 << 62
	// maxObservedTime is out of a working clock's reach. Following a faulty
	// stamp beyond it could wrap the counter and so repeat a node id.
	maxObservedTime = 1 << 63
)

// NewLamportClock returns a clock that counts events. It ignores observed
// times above 2^63.
func NewLamportClock(origin Origin) Clock { return &lamportClock{origin: origin} }

// NewHybridClock returns a clock that follows now, in Unix nanoseconds, and
// counts on from the latest stamp whenever now is behind that. Readings are
// clamped to 0..2^62, and observed times above 2^63 are ignored.
func NewHybridClock(origin Origin, now func() int64) Clock {
	return &hybridClock{lamportClock: lamportClock{origin: origin}, now: now}
}

type lamportClock struct {
	origin Origin
	last   uint64
}

func (c *lamportClock) Next() Stamp {
	c.last++
	return Stamp{Time: c.last, Origin: c.origin}
}

func (c *lamportClock) Observe(s Stamp) {
	if s.Time <= maxObservedTime {
		c.last = max(c.last, s.Time)
	}
}

type hybridClock struct {
	lamportClock
	now func() int64
}

func (c *hybridClock) Next() Stamp {
	wall := uint64(min(max(c.now(), 0), maxWallTime))
	c.last = max(wall, c.last+1)
	return Stamp{Time: c.last, Origin: c.origin}
}
