package timeline

import (
	"cmp"
	"time"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// ForgetBefore has the log reach back no further than a moment, and drops a page of
// the images that only earlier ones need. It returns how many those were, and whether
// more are left.
func (l *Log) ForgetBefore(moment folder.Time) (dropped int, more bool, err error) {
	const page = 2048
	since := max(l.clock.since, min(moment, l.clock.now()))
	stale, err := l.changesBetween(0, since, page)
	if err != nil || len(stale) == 0 {
		return 0, false, err
	}
	for _, i := range stale {
		l.drop(i)
	}
	l.clock.since, l.unsaved = max(l.clock.since, stale[len(stale)-1].until), true
	return len(stale), len(stale) == page, l.Commit()
}

// changesBetween returns up to limit images without their values, oldest first.
func (l *Log) changesBetween(after, until folder.Time, limit int) (images []image, err error) {
	err = l.Scan(record.ChangeTable, changeKey(after+1, ""), func(stored string, _ []byte) bool {
		at, key := splitChangeKey(stored)
		if at <= until {
			images = append(images, image{key: key, until: at})
		}
		return at <= until && len(images) != limit
	})
	return images, err
}

const (
	// A wall clock before plausible has not been set.
	plausible = folder.Time(55 * 365 * 24 * time.Hour)
	// maxLead is how far the log may be ahead of the wall clock and wait for it. That
	// covers a clock that was set by the wrong time zone.
	maxLead = folder.Time(26 * time.Hour)
)

// FollowClock recovers from a wall clock that was far ahead and has been put right.
// All changes that are dated in the future become one, which is made now.
func (l *Log) FollowClock() error {
	now := l.clock.wall()
	if now < plausible || l.clock.last-now < maxLead || l.inPieces {
		return nil
	}
	ahead, err := l.changesBetween(now, endOfTime, -1)
	for _, i := range ahead {
		value, getErr := l.Get(imageKey(i.key, i.until))
		earlier, earlierErr := l.Get(imageKey(i.key, now))
		if err = cmp.Or(err, getErr, earlierErr); earlier == nil && value != nil {
			l.Storage.Set(imageKey(i.key, now), value)
			l.Storage.Set(changeKey(now, i.key), record.Present())
		}
		l.drop(i)
	}
	if err != nil {
		l.Rollback()
		return err
	}
	was := l.clock
	l.clock.since, l.clock.last, l.unsaved = min(was.since, now), now, true
	if err := l.Commit(); err != nil {
		l.clock = was
		return err
	}
	l.edition.Erasures++
	return nil
}
