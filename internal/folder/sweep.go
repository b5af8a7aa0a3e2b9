package folder

import (
	"maps"
	"slices"

	"github.com/movefs/movefs/crdt"
)

// deleter is one process on one device.
type deleter struct {
	origin crdt.Origin
	sweep  Sweep
}

func (e *entry) deleter() deleter {
	stamp := e.place().Stamp
	return deleter{stamp.Origin, e.detail(stamp).sweep}
}

// sweepsAt returns a test for each process that deleted something at or below a
// path, the one that did so last first.
func (f *Folder) sweepsAt(path string) (picks []func(*entry) bool) {
	last := map[deleter]Stamp{}
	if len(path) <= maxTrashPathBytes {
		f.eachTrashed(trashPrefix(path), func(e *entry) {
			if stamp := e.place().Stamp; f.restorable(e) && stamp.Compare(last[e.deleter()]) > 0 {
				last[e.deleter()] = stamp
			}
		})
	}
	for _, who := range slices.SortedFunc(maps.Keys(last), func(a, b deleter) int { return last[b].Compare(last[a]) }) {
		picks = append(picks, func(e *entry) bool { return e.deleter() == who })
	}
	return picks
}
