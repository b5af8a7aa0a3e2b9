package engine_test

import (
	"strconv"
	"testing"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
)

// BenchmarkLifeOfAFile makes, renames and deletes files, and has a second replica
// catch up after each of those. It leaves out the disk and the kernel.
func BenchmarkLifeOfAFile(b *testing.B) {
	const files = 1000
	for b.Loop() {
		w := newWorld(b)
		author, other := w.device("a"), w.device("b")
		each := func(change func(name string) error) {
			for i := range files {
				must(b, change(strconv.Itoa(i)))
				author.TakeNews()
			}
			other.pull(author)
		}
		at := func(name string) folder.Name { return folder.Name{Dir: crdt.Root, Name: name} }
		each(func(name string) error { return author.write(at(name), "text") })
		each(func(name string) error {
			_, err := author.Rename(at(name), at(name+"r"), folder.Replace, folder.Caller{})
			return err
		})
		each(func(name string) error { return author.removeAll(at(name+"r"), 1) })
	}
}
