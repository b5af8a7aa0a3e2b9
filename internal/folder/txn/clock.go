package txn

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Clock makes the stamps of local changes.
type Clock struct {
	// Opened is the wall time at which the folder was opened.
	Opened folder.Time

	hybrid crdt.Clock
	now    func() folder.Time
	wall   folder.Time // the reading that hybrid uses
	latest uint64      // the highest stamp time made or seen
	local  uint64      // the time of the last local ID
}

func (c *Clock) start(config folder.Config) {
	c.now, c.Opened = config.Now, config.Now()
	c.hybrid = crdt.NewHybridClock(config.Origin, func() int64 { return int64(c.wall) })
}

// Next returns a moment after all that this replica has seen.
func (c *Clock) Next() record.Moment {
	c.wall = c.now()
	stamp := c.hybrid.Next()
	c.latest = max(c.latest, stamp.Time)
	return record.Moment{Stamp: stamp, At: c.wall}
}

// After is Next for a change that must beat the given one.
func (c *Clock) After(stamp folder.Stamp) record.Moment {
	c.Observe(stamp)
	return c.Next()
}

// Observe has all later moments come after stamp.
func (c *Clock) Observe(stamp folder.Stamp) {
	c.hybrid.Observe(stamp)
	c.latest = max(c.latest, stamp.Time)
}

// Latest returns a stamp of the given origin that is as late as any made or seen.
func (c *Clock) Latest(origin crdt.Origin) folder.Stamp {
	return folder.Stamp{Time: c.latest, Origin: origin}
}
