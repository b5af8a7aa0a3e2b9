package engine_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/dev/sim/memstore"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
	"github.com/movefs/movefs/internal/folder/record"
)

// clocked is a lone folder with a clock that the test sets.
type clocked struct {
	*engine.Folder
	t      *testing.T
	store  *memstore.Store
	config folder.Config
	wall   folder.Time
}

const hour, year = folder.Time(time.Hour), folder.Time(365 * 24 * time.Hour)

func newClocked(t *testing.T) *clocked {
	c := &clocked{t: t, store: memstore.New(), wall: 57 * year}
	c.config = folder.Config{Device: "a", Now: func() folder.Time { return c.wall }}
	c.restart()
	return c
}

func (c *clocked) ok(err error) {
	if c.t.Helper(); err != nil {
		c.t.Fatal(err)
	}
}

func (c *clocked) restart() {
	c.config.Origin++
	var err error
	c.Folder, err = engine.Open(c.store, c.config)
	c.ok(err)
}

// write gives a file at the top as many bytes as size says, an hour later. It returns the time.
func (c *clocked) write(name string, size int64) folder.Time {
	c.wall += hour
	a, err := c.Lookup(crdt.Root, name)
	if err != nil {
		made, err := c.Create(crdt.Root, name, folder.NewFile{Kind: folder.Regular})
		c.ok(err)
		a = made.Attr
	}
	_, err = c.Write(a.ID, folder.Edit{Base: a.Version, Amend: true, Content: chunk.Ref{ID: chunk.ID{byte(size)}, Size: size}})
	c.ok(err)
	return c.Timeline().Reach().To
}

func (c *clocked) expectAt(moment folder.Time, want string) {
	c.t.Helper()
	past, err := c.Timeline().At(moment)
	c.ok(err)
	list, err := past.List(crdt.Root, "", 100)
	c.ok(err)
	var got []string
	for _, e := range list[1:] {
		got = append(got, fmt.Sprint(e.Name, "=", e.Attr.Content.Size))
	}
	if strings.Join(got, " ") != want {
		c.t.Errorf("the past has %q, not %q", got, want)
	}
}

func (c *clocked) expectOutOfReach(moment folder.Time) {
	c.t.Helper()
	if _, err := c.Timeline().At(moment); !errors.As(err, new(folder.OutOfReach)) {
		c.t.Errorf("a moment that is out of reach gives %v", err)
	}
}

func (c *clocked) logKeys() (count int) {
	for _, table := range []string{record.ImageTable, record.ChangeTable} {
		c.ok(c.store.Scan(table, "", func(string, []byte) bool { count++; return true }))
	}
	return count
}

func (c *clocked) keptSizes() (sizes []int64) {
	c.ok(engine.ShownVersions(c.store, func(v folder.Shown) error { sizes = append(sizes, v.Content.Size); return nil }))
	return sizes
}

func (c *clocked) reclaim() {
	_, _, err := c.Reclaim(folder.Reclaiming{}, "")
	c.ok(err)
}

func (c *clocked) purge(name string) {
	for _, dir := range []folder.NodeID{crdt.Root, crdt.Trash} {
		_, err := c.Unlink(dir, name, folder.Caller{})
		c.ok(err)
	}
	c.reclaim()
}

func TestWhatIsDeletedForGoodLeavesNoTraceInThePast(t *testing.T) {
	c := newClocked(t)
	c.write("stays", 1)
	before := c.logKeys()
	c.write("temporary", 2)
	c.write("temporary", 3)
	_, err := c.Rename(folder.Name{Dir: crdt.Root, Name: "temporary"}, folder.Name{Dir: crdt.Root, Name: "secret"}, folder.Replace, folder.Caller{})
	c.ok(err)
	then := c.write("secret", 4)
	open, err := c.Timeline().At(then)
	c.ok(err)
	_, err = open.Lookup(crdt.Root, "secret")
	c.ok(err)

	c.purge("secret")
	c.expectAt(then, "stays=1")
	if _, err := open.Lookup(crdt.Root, "secret"); !errors.Is(err, folder.ErrNotFound) || c.logKeys() != before {
		t.Errorf("an open view gives %v, and the log has %d keys where it had %d", err, c.logKeys(), before)
	}
}

func TestAPastDirectoryIsListedWholeInSmallPages(t *testing.T) {
	c := newClocked(t)
	var want []string
	var then folder.Time
	for n := range 600 {
		if name := fmt.Sprintf("%03d", n*7%600); n < 300 {
			then, want = c.write(name, 1), append(want, name)
		} else {
			c.write(name, 1)
		}
	}
	for _, name := range want[:100] {
		_, err := c.Unlink(crdt.Root, name, folder.Caller{})
		c.ok(err)
	}
	past, err := c.Timeline().At(then)
	c.ok(err)
	var got []string
	for after, more := folder.Cursor(""), true; more; {
		page, err := past.Names(crdt.Root, after, 45)
		c.ok(err)
		for _, e := range page {
			got, after = append(got, e.Name), e.Cursor
		}
		more = len(page) > 0
	}
	if slices.Sort(want); !slices.Equal(got[1:], want) {
		t.Errorf("the past lists %v", got)
	}
}

func TestAnOpenPastIgnoresLaterChangesFewOrMany(t *testing.T) {
	c := newClocked(t)
	c.write("early", 1)
	then := c.write("late", 1)
	past, err := c.Timeline().At(then)
	c.ok(err)
	for name, writes := range map[string]int{"early": 1, "late": 30_000} {
		for range writes {
			c.write(name, 2)
		}
		if a, err := past.Lookup(crdt.Root, name); a.Content.Size != 1 {
			t.Errorf("after %d writes, the past has %d bytes in %s: %v", writes, a.Content.Size, name, err)
		}
	}
}

func TestTheSourceOfASaveKeepsNoContentOfItsOwn(t *testing.T) {
	c := newClocked(t)
	c.write("f", 1)
	c.wall += hour
	made, err := c.Create(crdt.Root, "f.tmp", folder.NewFile{Kind: folder.Regular, By: folder.Caller{Sweep: 1}})
	c.ok(err)
	_, err = c.Write(made.ID, folder.Edit{Base: made.Version, Amend: true, Content: chunk.Ref{ID: chunk.ID{2}, Size: 2}})
	c.ok(err)
	then := c.Timeline().Reach().To
	_, err = c.Rename(folder.Name{Dir: crdt.Root, Name: "f.tmp"}, folder.Name{Dir: crdt.Root, Name: "f"}, folder.Replace, folder.Caller{Sweep: 1})
	c.ok(err)
	c.reclaim()
	c.expectAt(then, "f=1 f.tmp=2")
	if c.purge("f"); len(c.keptSizes()) > 0 {
		t.Errorf("after deleting for good, the log keeps content of the sizes %v", c.keptSizes())
	}
}

func TestTheLogForgetsAndReleasesOnlyWhatItIsTold(t *testing.T) {
	c := newClocked(t)
	first, second, third := c.write("f", 1), c.write("f", 2), c.write("f", 3)
	c.write("f", 4)
	c.ok(engine.ShownVersions(c.store.Clone(), func(v folder.Shown) error {
		if v.Lasted().Round(time.Second) != time.Hour {
			t.Errorf("version %d lasted for %v", v.Content.Size, v.Lasted())
		}
		if v.Content.Size != 3 {
			return nil
		}
		return c.Timeline().Release([]folder.Shown{v})
	}))
	_, _, err := c.Timeline().ForgetBefore(second)
	c.ok(err)
	c.restart()
	c.expectOutOfReach(first)
	c.expectAt(second, "f=2")
	c.expectAt(third, "f=3")
	if !slices.Equal(c.keptSizes(), []int64{2}) {
		t.Errorf("the log keeps content of the sizes %v", c.keptSizes())
	}
}

func TestThePastOutlastsAWrongClock(t *testing.T) {
	for name, wrong := range map[string]folder.Time{"not set": hour, "far ahead": 130 * year} {
		t.Run(name, func(t *testing.T) {
			c := newClocked(t)
			before := c.write("f", 1)
			c.wall = wrong
			c.restart()
			c.write("f", 2)
			c.write("f", 3)
			c.ok(c.Timeline().FollowClock())
			c.wall = before + 5*hour
			c.restart()
			c.ok(c.Timeline().FollowClock())
			c.write("f", 4)
			c.write("f", 5)
			c.expectAt(before, "f=1")
			c.expectAt(c.wall-hour-1, "f=3")
			c.expectAt(c.wall-1, "f=4")
			c.expectOutOfReach(c.wall + hour)
		})
	}
}

func TestChangesThatWereNotLoggedEndThePast(t *testing.T) {
	c := newClocked(t)
	before := c.write("f", 1)
	key := record.VectorTable + record.UintString(uint64(c.config.Origin))
	item, _ := c.store.Get(key)
	c.store.Set(key, item[:record.VectorItemBytes]) // as the first release writes it
	c.ok(c.store.Commit())
	c.wall += hour
	c.restart()
	after := c.write("f", 2)
	c.write("f", 3)
	c.restart()
	c.expectOutOfReach(before)
	c.expectAt(after, "f=2")
}

func TestARewindSparesWhatIsWrittenOrLackingMeanwhile(t *testing.T) {
	c := newClocked(t)
	c.write("busy", 1)
	c.write("lacking", 1)
	then := c.write("plain", 1)
	for _, name := range []string{"busy", "lacking", "plain", "new"} {
		c.write(name, 2)
	}
	plan, err := engine.PlanRewind(c.store, c.config, then, "")
	c.ok(err)
	c.write("busy", 3)
	c.write("new", 3)
	gone := errors.New("gone")
	c.ok(c.Timeline().Rewind(plan, 0, []error{nil, gone, nil, nil}, folder.Caller{}))
	c.expectAt(c.Timeline().Reach().To, "busy=3 lacking=2 new=3 plain=1")
	want := []folder.Skipped{{Path: "busy", Cause: folder.ErrChangedMeanwhile}, {Path: "lacking", Cause: gone}, {Path: "new", Cause: folder.ErrChangedMeanwhile}}
	if !slices.Equal(plan.Skipped, want) {
		t.Errorf("it skipped %v", plan.Skipped)
	}
}
