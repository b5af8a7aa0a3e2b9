package sim

import (
	"reflect"
	"strings"
	"testing"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/folder/engine"
)

// faulty is a folder with a fault in what it lists, or in what it does after a merge.
type faulty struct {
	*engine.Folder
	list   func(f *faulty, dir folder.NodeID, entries []folder.DirEntry) []folder.DirEntry
	merged func(f *faulty)
	merges int
}

func (f *faulty) List(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error) {
	entries, err := f.Folder.List(dir, after, limit)
	if f.list != nil {
		entries = f.list(f, dir, entries)
	}
	return entries, err
}

func (f *faulty) Merge(parts ...batch.Part) error {
	err := f.Folder.Merge(parts...)
	if f.merges++; f.merged != nil {
		f.merged(f)
	}
	return err
}

func (f faulty) options() Options {
	return Options{Wrap: func(real *engine.Folder) Replica {
		each := f
		each.Folder = real
		return &each
	}}
}

func inConflicts(edit func([]folder.DirEntry) []folder.DirEntry) faulty {
	return faulty{list: func(_ *faulty, dir folder.NodeID, entries []folder.DirEntry) []folder.DirEntry {
		if dir != crdt.Conflict || len(entries) == 0 {
			return entries
		}
		return edit(entries)
	}}
}

func hidesConflicts() faulty {
	return inConflicts(func([]folder.DirEntry) []folder.DirEntry { return nil })
}

type silent struct{ *engine.Folder }

func (silent) TakeNews() folder.News { return folder.News{} }

type keepsFiles struct{ *engine.Folder }

func (keepsFiles) Unlink(folder.NodeID, string, folder.Caller) (folder.Outcome, error) {
	return folder.Outcome{}, nil
}

type unsound struct{ *engine.Folder }

func (unsound) Check(func(int)) ([]string, error) { return []string{"a problem"}, nil }

func TestTheOracleCatchesEachFault(t *testing.T) {
	const clash = "A write f 1; B write f 2"
	chatters := faulty{merged: func(f *faulty) { check(f.SetFact("seen", []byte("it"))) }}
	for _, c := range []struct {
		rule    Rule
		script  string
		options Options
	}{
		{NothingLost, clash, hidesConflicts().options()},
		{OneCopy, clash, inConflicts(func(entries []folder.DirEntry) []folder.DirEntry {
			twin := entries[0]
			twin.Name, twin.Attr.ID = "twin", folder.NodeID{Time: 9, Origin: 9}
			return append(entries, twin)
		}).options()},
		{ValidTree, "A mkdir d; A mkdir z; B mkdir e; B mv e z", inConflicts(func(entries []folder.DirEntry) []folder.DirEntry {
			entries[0].Attr.ID = crdt.Root
			return entries
		}).options()},
		{Converge, "A write f 1; B write g 2; B sync A; B write h 3; A sync B; A write i 4", faulty{
			list: func(f *faulty, dir folder.NodeID, entries []folder.DirEntry) []folder.DirEntry {
				if dir == crdt.Root {
					entries[0].Attr.UID = uint32(f.merges)
				}
				return entries
			},
		}.options()},
		{StaysGone, "A write f 1; B sync A; B rm f; A mkdir x; A sync B", faulty{merged: func(f *faulty) { _, _ = f.Restore("f") }}.options()},
		{LaterWins, "A mkdir d; B sync A; B mv d e; A mkdir x; A sync B", faulty{merged: func(f *faulty) {
			_, _ = f.Rename(folder.Name{Dir: crdt.Root, Name: "e"}, folder.Name{Dir: crdt.Root, Name: "d"}, folder.Replace, folder.Caller{})
		}}.options()},
		{Idle, "A write f 1; B sync A", chatters.options()},
		{RepairEnds, clash, Options{Wrap: func(f *engine.Folder) Replica { return restless{f} }}},
		{FreshCache, clash, Options{Wrap: func(f *engine.Folder) Replica { return silent{f} }}},
		{LocalEffect, "A write f 1; A rm f", Options{Wrap: func(f *engine.Folder) Replica { return keepsFiles{f} }}},
		{LocalKept, "A write .movefsignore 1; A write l 2; B mkdir d; A sync B", faulty{merged: func(f *faulty) {
			_, _ = f.Unlink(crdt.Root, "l", folder.Caller{})
		}}.options()},
		{SoundIndex, clash, Options{Wrap: func(f *engine.Folder) Replica { return unsound{f} }}},
		{NoError, clash, faulty{merged: func(*faulty) { panic("a bug") }}.options()},
	} {
		t.Run(string(c.rule), func(t *testing.T) {
			script, err := Parse("devices 2\n" + strings.ReplaceAll(c.script, ";", "\n"))
			if err != nil {
				t.Fatal(err)
			}
			if failure := Run(script, Options{}); failure != nil {
				t.Fatalf("without the fault: %v", failure)
			}
			if failure := Run(script, c.options); failure == nil || failure.Rule != c.rule {
				t.Fatalf("with the fault: %v", failure)
			}
		})
	}
}

// restless has something new to say whenever it is asked how far it is.
type restless struct{ *engine.Folder }

func (r restless) Vector() folder.Vector {
	v := r.Folder.Vector()
	v[crdt.Origin(r.Now().Time)] = 1
	return v
}

func TestAFailureShrinksAndReplays(t *testing.T) {
	options := hidesConflicts().options()
	for seed := range uint64(100) {
		script, failure := Random(seed, options)
		if failure == nil {
			continue
		}
		parsed, err := Parse(script.String())
		if err != nil {
			t.Fatal(err)
		}
		if again := Run(parsed, options); !reflect.DeepEqual(again, failure) {
			t.Fatalf("seed %d gives %v, but its script %v", seed, failure, again)
		}
		small := Shrink(script, failure.Rule, options)
		if again := Run(small, options); again == nil || again.Rule != failure.Rule || len(small.Steps) > 6 || small.Devices != 2 {
			t.Fatalf("seed %d shrinks to\n%vwhich gives %v", seed, small, again)
		}
		return
	}
	t.Fatal("no history noticed that _conflicts is empty")
}

func TestASeedReplays(t *testing.T) {
	for seed := range uint64(20) {
		var first, second strings.Builder
		script, _ := Random(seed, Options{Trace: &first})
		if _ = Run(script, Options{Trace: &second}); first.String() != second.String() {
			t.Fatalf("seed %d ran as\n%s\nand then as\n%s", seed, &first, &second)
		}
	}
}

func TestParseRefusesBadScripts(t *testing.T) {
	for _, text := range []string{"", "A heal", "devices 8", "devices 2\nA", "devices 2\nA fly", "devices 2\nC heal", "devices 2\nA sync C", "devices 2\nA write f", "devices 2\nA write f x"} {
		if _, err := Parse(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
