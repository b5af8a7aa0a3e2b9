package engine_test

import (
	"errors"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
)

func wantError(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestBadNamesAreRefused(t *testing.T) {
	a := newWorld(t).device("a")
	for name, want := range map[string]error{
		"": folder.ErrInvalid, ".": folder.ErrInvalid, "..": folder.ErrInvalid, "a/b": folder.ErrInvalid, "a\x00": folder.ErrInvalid,
		strings.Repeat("n", folder.MaxNameBytes+1): folder.ErrNameTooLong,
		strings.Repeat("n", folder.MaxNameBytes):   nil,
		"\xff\n\x1b":                               nil,
	} {
		_, err := a.Create(crdt.Root, name, folder.NewFile{Kind: folder.Regular})
		wantError(t, strconv.Quote(name), err, want)
	}
}

func TestTheDeepestFileCanBeDeletedAndFoundInTheTrash(t *testing.T) {
	w := newWorld(t)
	a, dir := w.device("a"), crdt.Root
	for range folder.MaxDepth {
		made, err := a.Create(dir, "deep", folder.NewFile{Kind: folder.Directory})
		must(t, err)
		dir = made.ID
	}
	_, err := a.Create(dir, "deep", folder.NewFile{Kind: folder.Directory})
	wantError(t, "one level more", err, folder.ErrTooDeep)

	must(t, a.write(folder.Name{Dir: dir, Name: "f"}, "1"))
	_, err = a.Unlink(dir, "f", folder.Caller{Sweep: 1})
	must(t, err)
	w.sync(a, w.device("b"))
	if got := w.texts[w.device("b").stat(".trash/too-deep/f").Content]; got != "1" {
		t.Errorf("the trash has %q", got)
	}
}

func TestSizesAreLimited(t *testing.T) {
	a := newWorld(t).device("a")
	must(t, a.write(a.at("f"), "1"))
	f := a.stat("f")
	_, err := a.Write(f.ID, folder.Edit{Base: f.Version, Content: chunk.Ref{Size: folder.MaxFileBytes + 1}})
	wantError(t, "file size", err, folder.ErrFileTooBig)
	wantError(t, "one value", a.SetXattr(f.ID, "user.a", make([]byte, folder.MaxXattrBytes+1), folder.XattrAny), folder.ErrXattrTooBig)
	for i := 0; i <= folder.MaxXattrsBytes/folder.MaxXattrBytes; i++ {
		err = a.SetXattr(f.ID, "user."+strconv.Itoa(i), make([]byte, folder.MaxXattrBytes), folder.XattrAny)
	}
	wantError(t, "all values", err, folder.ErrXattrsFull)
}

func TestLongNamesFitInConflictsAndTheTrash(t *testing.T) {
	w := newWorld(t)
	a, b := w.device("it's a/laptop"), w.device("b")
	name := strings.Repeat("é", 125) + ".txt"
	must(t, a.write(a.at(name), "a"))
	must(t, b.write(b.at(name), "b"))
	w.sync(a, b)
	kept := b.list(crdt.Conflict)[0].Name
	if len(kept) > folder.MaxNameBytes || !utf8.ValidString(kept) || !strings.HasSuffix(kept, ".txt") || !strings.Contains(kept, "é.from-it-s-a-laptop.") {
		t.Errorf("kept as %q", kept)
	}
	must(t, b.removeAll(folder.Name{Dir: crdt.Conflict, Name: kept}, 1))
	must(t, b.removeAll(b.at(name), 2))
	if trash := b.tree(crdt.Trash, ""); len(trash) != 2 {
		t.Errorf("the trash has %q", trash)
	}
	for _, e := range b.list(crdt.Trash) {
		must(t, b.removeAll(folder.Name{Dir: crdt.Trash, Name: e.Name}, 3))
	}
	if left := b.list(crdt.Trash); len(left) > 0 {
		t.Errorf("left in the trash: %v", left)
	}
}

func TestARefusedChangeLeavesNothing(t *testing.T) {
	w := newWorld(t)
	w.run("a: mkdir n n/inner")
	w.run("b: mkdir n")
	w.run("sync")
	b := w.device("b")
	before := b.Vector()
	// The merge of the two is recorded before the cycle is seen.
	_, err := b.Rename(b.at("n"), b.at("n/inner/n"), folder.Replace, folder.Caller{})
	wantError(t, "a move into itself", err, folder.ErrIntoItself)
	if !before.Covers(b.Vector()) {
		t.Error("it made a change")
	}
	w.run("show")
}
