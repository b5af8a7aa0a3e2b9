package merge

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// A restored backup can send a reclaimed record again without anyone having worked on
// it: after a chmod, or to record an outcome. The delete that would have beaten that
// is gone, so whichever replica first sees that the other lacks the record recalls it.

// witness is the vectors of a replica that lacks a record, and of one that holds it.
type witness struct{ lacker, holder folder.Vector }

// had reports whether the lacker has had a change, and so has reclaimed its record.
func (w witness) had(change folder.Stamp) bool {
	return w.lacker[change.Origin] > 0 && w.lacker[change.Origin] >= w.holder[change.Origin]
}

// recallVersions marks the versions that the lacker has had as seen by a delete.
func (a *arrival) recallVersions(x *record.File, w witness) {
	for i := range x.Heads {
		movedHere := folder.NodeID(x.Heads[i].Stamp) == x.ID // out of another file, perhaps much later
		if !movedHere && w.had(x.Heads[i].Stamp) {
			a.unlink(x, &x.Heads[i])
		}
	}
}

// recallKeptVersion does the same for the version that x was made to keep, of which
// the vectors tell nothing. It came with an entry, so without one it was deleted.
func (a *arrival) recallKeptVersion(x *record.File) {
	if v := x.Head(folder.Stamp(x.ID)); v != nil && !a.index.Links.Named(x) {
		a.unlink(x, v)
	}
}

// recallOwnVersion is for a version that is new to a deleted file. If this device made
// it, the file was reclaimed here and has come back from an older backup. Of other
// devices' versions the vectors prove too little: a mended replica understates its own.
func (a *arrival) recallOwnVersion(x *record.File, v *record.Version) {
	w := witness{lacker: a.tx.Vector(), holder: a.first.Gives}
	if folder.NodeID(v.Stamp) != x.ID && w.had(v.Stamp) && a.tx.Author(v.Stamp.Origin).Device == a.tx.Config.Device {
		v.SetDropped(true)
		a.tx.Touch(x)
		a.unlink(x, v)
	}
}

func (a *arrival) unlink(x *record.File, v *record.Version) {
	a.recalledFiles = append(a.recalledFiles, x.ID)
	if !v.Unlinked {
		v.Unlinked = true
		a.tx.Touch(x)
		a.index.FileChanged(x)
	}
}

// recallEntry notes an entry if all that the lacker has not had of it is a recorded
// outcome. One with no new move at all stays: so come the unsent entries of a mended
// replica.
func (a *arrival) recallEntry(e *record.Entry, w witness) {
	var had, outcomes int
	for _, m := range e.Node.Moves() {
		if w.had(m.Stamp) {
			had++
		} else if e.Flagged(m, record.Automatic) {
			outcomes++
		}
	}
	if had > 0 && outcomes > 0 && had+outcomes == len(e.Node.Moves()) {
		a.recalledEntries = append(a.recalledEntries, e.ID)
	}
}

// finishRecall runs when the batch has given or taken all the names that it will.
// A recalled version that has no name counts as deleted. A recalled entry is deleted
// again if its file was, or if it is a directory, which repair keeps while it holds
// anything.
func (a *arrival) finishRecall() {
	for _, id := range a.recalledFiles {
		x := a.tx.File(id)
		for i := range x.Heads {
			if v := &x.Heads[i]; v.Unlinked && !v.Dropped() && !a.index.Links.Named(x) {
				v.SetDropped(true)
				a.tx.Touch(x)
				a.index.FileChanged(x)
			}
		}
		a.tx.Spill()
	}
	for _, id := range a.recalledEntries {
		if e := a.tx.Entry(id); !e.Deleted() && (e.IsDir() || a.tx.File(e.File).Dropped()) {
			a.repairer.deleteAgain(e, unmarkedGrave(e))
		}
		a.tx.Spill()
	}
}
