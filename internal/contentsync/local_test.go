package contentsync

import (
	"slices"
	"testing"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
)

func (d *device) createLocal(name string) folder.Attr {
	made, err := d.replica.Create(crdt.Root, name, folder.NewFile{Kind: folder.Regular, Mode: 0o644, Local: true})
	check(d.t, err)
	return made.Attr
}

func TestLocalContentIsNotVouchedFor(t *testing.T) {
	a, _ := pair(t, Options{})
	refs := []chunk.Ref{a.amend(a.createLocal("local"), noise("local", mib)), a.write("shared", mib)}
	if held := a.Holds(refs); !slices.Equal(held, []bool{false, true}) {
		t.Errorf("vouched for the local and the shared file: %v", held)
	}
}

func TestALocalCopyIsNeededUntilItIsWhole(t *testing.T) {
	a, b := pair(t, Options{OnDemand: true})
	ref := a.write("shared", mib)
	b.sync()
	b.link.down.Store(true)
	copied := b.createLocal("copy")
	_, err := b.replica.Write(copied.ID, folder.Edit{Base: copied.Version, Content: ref})
	check(t, err)
	expectNeeds := func(want ...chunk.Ref) {
		t.Helper()
		if needs, err := b.needs(t.Context()); err != nil || !slices.Equal(needs, want) {
			t.Fatalf("needs %v (%v), want %v", needs, err, want)
		}
	}
	expectNeeds(ref)
	b.link.reconnect()
	b.awaitWhole("copy")
	expectNeeds()
}
