package movetest

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/movefs/movefs/internal/folder"
)

// Tree maps each file's path to its text without the last line break, each
// symlink's to "-> target", each empty directory's to "/", and any other's to
// its type as ls shows it, such as "p---------".
type Tree map[string]string

func (t Tree) String() string {
	var out strings.Builder
	for _, path := range slices.Sorted(maps.Keys(t)) {
		fmt.Fprintf(&out, "  %q: %.80q\n", path, t[path])
	}
	return out.String()
}

// ReadTree reads everything below top.
func ReadTree(top string) (Tree, error) {
	tree := Tree{}
	return tree, tree.addDir(top, "")
}

func (t Tree) addDir(top, dir string) error {
	entries, err := os.ReadDir(filepath.Join(top, dir))
	if err != nil {
		return err
	}
	if len(entries) == 0 && dir != "" {
		t[dir] = "/"
	}
	for i, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if i > 0 && entries[i-1].Name() == entry.Name() {
			return fmt.Errorf("%q is listed twice", path)
		}
		if err := t.add(top, path, entry.Type()); err != nil {
			return err
		}
	}
	return nil
}

func (t Tree) add(top, path string, kind os.FileMode) error {
	switch kind {
	case os.ModeDir:
		return t.addDir(top, path)
	case os.ModeSymlink:
		target, err := os.Readlink(filepath.Join(top, path))
		t[path] = "-> " + target
		return err
	case 0:
		text, err := os.ReadFile(filepath.Join(top, path))
		t[path] = strings.TrimSuffix(string(text), "\n")
		return err
	}
	t[path] = kind.String()
	return nil
}

func (d *Device) read(dir string) Tree {
	d.folder.t.Helper()
	tree, err := ReadTree(d.Path(dir))
	d.folder.check(err)
	return tree
}

// Snapshot reads the whole mount, _conflicts included.
func (d *Device) Snapshot() Tree { d.folder.t.Helper(); return d.read("") }

// Conflicts reads _conflicts.
func (d *Device) Conflicts() Tree { d.folder.t.Helper(); return d.read(folder.ConflictsName) }

// Tree reads the mount without _conflicts.
func (d *Device) Tree() Tree { d.folder.t.Helper(); return withoutConflicts(d.Snapshot()) }

func withoutConflicts(tree Tree) Tree {
	maps.DeleteFunc(tree, func(path, _ string) bool { return strings.HasPrefix(path+"/", folder.ConflictsName+"/") })
	return tree
}

// ExpectTree checks that Tree is want.
func (d *Device) ExpectTree(want Tree) {
	d.folder.t.Helper()
	if got := d.Tree(); !maps.Equal(got, want) {
		d.folder.t.Fatalf("%s shows\n%vwant\n%v", d.Name, got, want)
	}
}

// AwaitTree waits until Tree is want.
func (d *Device) AwaitTree(want Tree) {
	d.folder.t.Helper()
	Eventually(d.folder.t, fmt.Sprintf("%s to show\n%v", d.Name, want), func() bool {
		got, err := ReadTree(d.Dir) // it may change under the walk
		return err == nil && maps.Equal(withoutConflicts(got), want)
	})
}

// ExpectConflicts checks that _conflicts holds this many notes, and files with
// exactly these texts.
func (d *Device) ExpectConflicts(notes int, kept ...string) {
	d.folder.t.Helper()
	all := d.Conflicts()
	files := slices.DeleteFunc(slices.Sorted(maps.Values(all)), func(text string) bool { return strings.HasPrefix(text, "-> ") })
	if len(all)-len(files) != notes || !slices.Equal(files, slices.Sorted(slices.Values(kept))) {
		d.folder.t.Fatalf("%s's conflicts are\n%vwant %d notes and %q", d.Name, all, notes, kept)
	}
}
