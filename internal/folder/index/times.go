package index

import (
	"maps"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// A directory's mtime is that of the last move in or out, unless someone has set it
// since. But programs take an unchanged mtime for an unchanged listing. So where a
// listing changes for an older move, or for none, the directory gets the present time.

// dating says whether a change has given a directory a new mtime.
type dating bool

const (
	undated dating = false
	dated   dating = true
)

// Dated says that the change in hand brings a directory's mtime along.
func (ix *Index) Dated(dir folder.NodeID) { ix.setDating(dir, dated) }

func (ix *Index) setDating(dir folder.NodeID, d dating) {
	if ix.relisted == nil {
		ix.relisted = map[folder.NodeID]dating{}
	}
	ix.relisted[dir] = ix.relisted[dir] || d
}

// noteRelisted follows a change to what a directory lists.
func (ix *Index) noteRelisted(dir *record.Directory) {
	if ix.IsDirectory(dir.ID) {
		dir.Relisted = ix.tx.Config.Now()
		ix.setDating(dir.ID, undated)
	}
}

// dateDirectories gives the directories that e left and entered its move's time.
func (ix *Index) dateDirectories(e *record.Entry, left folder.NodeID) {
	if moves := e.Node.Moves(); e.PlacedBy.IsZero() && len(moves) > 1 {
		left = moves[1].Parent // it was made and moved before it got here
	}
	move := e.LastMove()
	e.PlacedBy = move.Stamp
	for _, id := range [...]folder.NodeID{left, e.Slot.Dir} {
		if id.IsZero() || !ix.IsDirectory(id) || move.Stamp.Compare(ix.tx.Directory(id).Changed.Stamp) <= 0 {
			continue
		}
		dir := ix.tx.EditDirectory(id)
		if move.At > dir.Changed.At && move.Stamp.Compare(ix.mtimeSetBy(id)) > 0 {
			ix.Dated(id)
		}
		dir.Changed = move
	}
}

func (ix *Index) mtimeSetBy(dir folder.NodeID) folder.Stamp {
	return ix.tx.File(dir).Numbers[record.MTime].Stamp
}

// dateRelisted ends an Update.
func (ix *Index) dateRelisted() {
	maps.DeleteFunc(ix.relisted, func(id folder.NodeID, d dating) bool { return d == dated || !ix.IsDirectory(id) })
	if len(ix.relisted) > 0 {
		for _, id := range slices.SortedFunc(maps.Keys(ix.relisted), folder.NodeID.Compare) {
			dir := ix.tx.EditDirectory(id)
			if set := ix.mtimeSetBy(id); set.Compare(dir.Changed.Stamp) > 0 {
				dir.Changed.Stamp = set // only a later one takes the place of the listing's time
			}
			dir.Changed.At = ix.tx.Config.Now()
			ix.tx.Spill()
		}
	}
	ix.relisted = nil
}
