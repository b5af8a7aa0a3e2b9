package engine_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

func TestEffectsSayWhatAChangeDid(t *testing.T) {
	for _, c := range []struct{ name, before, change, want string }{
		{"create", "", "a: write f 1; mkdir d", "+f ~f +d"},
		{"edit", "write f 1", "a: write f 2", "~f"},
		{"save by rename", "write f 1", "a: sed f 2", "~f"},
		{"save through a backup", "write f 1", "a: vim f 2", "~f"},
		{"attributes", "write f 1; mkdir d", "a: chmod 600 f; xattr user.a=b d", "@f @d"},
		{"move and edit", "write f 1", "a: mv f g; write g 2", "f>g ~g"},
		{"a name is freed before it is taken", "write f 1; write g 2", "a: mv g h; mv f g; write f 3; mv h i", "g>i f>g +f ~f"},
		{"a directory is emptied before it goes", "mkdir d d/e; write d/e/f 1; write d/g 2", "a: mv d/g g; rm d", "g>g -f -e -d"},
		{"made and deleted meanwhile", "", "a: write f 1; rm f", ""},
		{"nobody holds a new directory", "write f 1", "a: mkdir d; write d/g 2; mv f d/h", "+d f>h"},
		{"hard links", "write f 1; ln f g", "a: write f 2", "~f ~g"},
		{"directories merge", "", "b: mkdir d; write d/mine 1|a: mkdir d; write d/theirs 2", "+theirs ~theirs"},
		{"directories merge the other way", "", "a: mkdir d; write d/theirs 2|b: mkdir d; write d/mine 1", "+theirs ~theirs"},
		{"system calls", "write f 1", "b: write f 2; mv f g; rm g", ""},
		{"restore", "write f 1; rm f", "b: restore f", "+f ~f"},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := newWorld(t)
			a, b := w.device("a"), w.device("b")
			if c.before != "" {
				w.run("a: " + c.before)
			}
			w.sync(a, b)
			var held []folder.NodeID
			b.ReportEffects(func(id folder.NodeID) bool { return slices.Contains(held, id) })
			for line := range strings.SplitSeq(c.change, "|") {
				held = b.directories(crdt.Root)
				w.run(line)
			}
			held = b.directories(crdt.Root)
			w.sync(a, b)
			var got []string
			for _, e := range b.TakeNews().Changes.Effects {
				signs := map[folder.Verb]string{folder.Appeared: "+", folder.Vanished: "-", folder.Renamed: ">", folder.Rewritten: "~", folder.Altered: "@"}
				got = append(got, e.From.Name+signs[e.Verb]+e.At.Name)
			}
			if got := strings.Join(got, " "); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

// directories returns dir and all directories below it.
func (d *device) directories(dir folder.NodeID) []folder.NodeID {
	all := []folder.NodeID{dir}
	for _, e := range d.list(dir) {
		if e.Attr.Kind == folder.Directory {
			all = append(all, d.directories(e.Attr.ID)...)
		}
	}
	return all
}
