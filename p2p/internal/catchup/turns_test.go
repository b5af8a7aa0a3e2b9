package catchup

import (
	"testing"
	"testing/synctest"
	"time"
)

func never() bool { return false }

func TestWhenAPullMayStartBesideOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var all turns
		ctx, began := t.Context(), time.Now()
		expectStart := func(what string, due time.Duration) *turn {
			t.Helper()
			turn := all.take(ctx, never)
			if at := time.Since(began); at < due || at > due+turnPoll {
				t.Errorf("%s started after %v, want %v", what, at, due)
			}
			return turn
		}
		first := expectStart("the first pull", 0)
		all.block(first)
		second := expectStart("one beside a slow pull", slowAfter)
		all.block(second)
		third := expectStart("one beside a slow and a stuck pull", stuckAfter)
		time.AfterFunc(time.Minute, func() { all.finish(third) })
		began = time.Now()
		expectStart("one beside a pull that is busy merging", time.Minute)
	})
}

func TestAPullThatIsNoLongerNeededGetsNoTurnOrLosesIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var all turns
		covered := false
		needless := all.take(t.Context(), func() bool { return covered })
		all.block(needless)
		other := all.take(t.Context(), never)
		covered = true
		all.finish(other)
		if needless.ctx.Err() == nil || all.take(t.Context(), func() bool { return covered }) != nil {
			t.Error("changes that are here are still pulled")
		}
	})
}
