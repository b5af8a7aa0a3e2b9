package engine_test

import (
	"testing"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

func TestOnlyWhatACallDoesNotNameIsAnnounced(t *testing.T) {
	w := newWorld(t)
	a := w.device("a")
	for _, line := range []string{"mkdir d", "write d/f 1", "chmod 600 d/f", "xattr user.a=b d/f", "mv d/f g", "sed g 2", "ln g h", "exchange h d", "rm h", "rm g"} {
		w.run("a: " + line)
		if changes := a.TakeNews().Changes; len(changes.Names)+len(changes.Files) > 0 {
			t.Errorf("%s announced %+v", line, changes)
		}
	}
	w.run("a: restore g")
	if names := a.TakeNews().Changes.Names; len(names) != 1 || names[0] != (folder.Name{Dir: crdt.Root, Name: "g"}) {
		t.Errorf("restore announced %+v", names)
	}
}
