package engine_test

import (
	"slices"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/dev/sim/memstore"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
)

// slowPair returns a world whose device b has f = v1, and knows of v2 but lacks its content.
func slowPair(t *testing.T) (*world, *device) {
	w := newWorld(t)
	b := w.open("b", memstore.New(), func(chunk.Ref) bool { return false })
	w.devices["b"] = b
	w.run("a: write f v1")
	w.run("sync")
	b.fetchAll()
	w.run("a: write f v2")
	w.run("sync")
	return w, b
}

func (d *device) fetchAll() {
	wants, err := d.Wants("", 100)
	must(d.w.t, err)
	must(d.w.t, d.Arrived(wants))
}

func (d *device) wantShown(want ...string) {
	d.w.t.Helper()
	got := d.show()
	for i := range got {
		got[i] = unstable.ReplaceAllString(got[i], "$1$2*")
	}
	if !slices.Equal(got, want) {
		d.w.t.Errorf("%s shows %q, want %q", d.name, got, want)
	}
}

func TestTheLastCompleteVersionShowsUntilTheNextArrives(t *testing.T) {
	_, b := slowPair(t)
	b.wantShown("f = v1")
	if got := b.Backlog(); got != (folder.Backlog{Files: 1, Bytes: 2}) {
		t.Errorf("backlog %+v", got)
	}
	b.TakeNews()
	b.fetchAll()
	b.wantShown("f = v2")
	if news := b.TakeNews(); !slices.Contains(news.Changes.Files, b.stat("f").ID) || b.Backlog().Files != 0 {
		t.Errorf("after arrival: news %+v, backlog %+v", news, b.Backlog())
	}
}

func TestAnEditDoesNotReplaceAVersionThatWasNeverShown(t *testing.T) {
	w, b := slowPair(t)
	w.run("b: write f v3")
	w.run("sync")
	b.wantShown("_conflicts/f.from-a.* = v2", "f = v3", "(edit conflict at f: a lost)")
}

func TestADeleteDoesNotRemoveAVersionThatWasNeverShown(t *testing.T) {
	w, b := slowPair(t)
	w.run("b: rm f")
	w.run("sync")
	b.wantShown("_conflicts/f.from-b.* -> ../f", "f = v2", "(delete conflict at f: b lost)")
}

func TestContentsNamesEverythingThatCanStillBeRead(t *testing.T) {
	w, b := slowPair(t)
	w.run("b: write g old; write g trashed; rm g")
	var got []string
	must(t, engine.Versions(b.storage, func(_ folder.NodeID, _ folder.Stamp, content chunk.Ref) error {
		got = append(got, w.texts[content])
		return nil
	}))
	slices.Sort(got)
	if want := []string{"old", "trashed", "v1", "v2"}; !slices.Equal(slices.Compact(got), want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
