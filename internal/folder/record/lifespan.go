package record

import (
	"time"

	"github.com/movefs/movefs/internal/folder"
)

// Lifespan returns the longest that p can have been current. next, unless nil, is the
// version of the file that p's origin made after it. Those of other origins say nothing,
// since they may be concurrent with p.
//
// It was replaced before next was made, and before this device put it in the history.
// The first is closer on a device that was offline, and the second if next was amended.
func (p *Past) Lifespan(next *Version) time.Duration {
	if p.Lasted != 0 {
		return p.Lasted
	}
	until := func(end folder.Time) time.Duration {
		if end < p.Version.At { // some clock was wrong
			return folder.Indefinite
		}
		return max(end.Std().Sub(p.Version.At.Std()), time.Nanosecond)
	}
	if next == nil {
		return until(p.Due)
	}
	return min(until(p.Due), until(next.At))
}

// IsLeftover reports whether x has the standing folder.Leftover. first is the entry that
// shares its ID.
func (x *File) IsLeftover(first *Entry) bool {
	return x.Kind == folder.Regular && len(x.Heads) == 1 && !x.UnseenVersion() && !x.IsLocal() && !x.Links.Any() && x.Links.Local == 0 &&
		first.Exists() && first.File == x.ID && first.Deleted() && first.Flagged(first.Place(), Automatic)
}
