package timeline

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// clock dates the changes. It follows the wall clock, but never runs backward.
type clock struct {
	wall  func() folder.Time
	since folder.Time // the log is complete from here on
	last  folder.Time // the latest time that was given out
}

func (c *clock) now() folder.Time {
	c.last = max(c.last, c.wall(), 1)
	return c.last
}

func (c *clock) next() folder.Time {
	c.last++
	return c.now()
}

// latestChange returns the time of the last logged change, or from if that is later.
func latestChange(state folder.Reader, from folder.Time) (latest folder.Time, err error) {
	latest = max(from, 0)
	err = state.Scan(record.ChangeTable, changeKey(latest, ""), func(key string, _ []byte) bool {
		latest, _ = splitChangeKey(key)
		return true
	})
	return latest, err
}
