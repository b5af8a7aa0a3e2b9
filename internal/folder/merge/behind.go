package merge

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/wants"
)

// A deleted record is reclaimed only when every member has acknowledged it, so
// normally nothing refers to it again. A device that is restored from a backup has
// forgotten what it acknowledged, and may work on such a record. Some replicas
// then hold the record and others have reclaimed it, under equal vectors. One
// rule makes them agree again:
//
//	What is in use on any replica must have a dot that the reclaimers lack.
//
// So a replica sends a dead record again if it knows more than a batch says, or has
// passed on a repair or a link that the delete had not seen, and a file that has gained
// a name keeps its dots through a join (all in joinDots).
// An entry that is or was deleted travels with its file (in package txn). And after
// a batch, reconcile sends again each file that an entry still needs.

// outdated reports whether the batch is whole, and its sender has seen every
// change to r. The sender's word then stands: what its copy leaves out was
// reclaimed there and must go here too, and if it sends no copy, r goes.
func (a *arrival) outdated(r record.Record) bool {
	h := r.Meta()
	return a.sent != nil && len(h.Dots) > 0 && !h.Touched && h.Dots.CoveredBy(a.first.Gives)
}

// supersedes reports whether r replaces a copy here that has other dots, although
// this replica has had all the changes in r.
func (a *arrival) supersedes(r batch.Received) bool {
	if a.sent == nil || r.Entry == nil && r.File == nil {
		return false
	}
	mine := a.tx.Record(r.Key)
	return a.outdated(mine) && !slices.Equal(mine.Meta().Dots, r.Dots)
}

// noteReached is called before an entry of x is joined.
func (a *arrival) noteReached(x *record.File) {
	if x.Exists() && !a.mending && !x.UnseenVersion() && a.index.Links.CountLive(x) == 0 && a.acknowledged(x) {
		a.reached = append(a.reached, x.ID)
	}
}

// acknowledged reports whether this device has let the others reclaim x as it is.
func (a *arrival) acknowledged(x *record.File) bool {
	return x.Dots.CoveredBy(a.tx.Vector()) && x.Dots.CoveredBy(a.tx.Acknowledged(a.tx.Config.Device))
}

// reconcile follows the last record of a batch.
func (a *arrival) reconcile() {
	for _, id := range a.reached {
		if x := a.tx.File(id); a.acknowledged(x) && a.index.Links.CountLive(x) > 0 {
			a.tx.Touch(x)
		}
		a.tx.Spill()
	}
	for _, id := range a.outmoved {
		a.repairer.Revive(a.tx.File(id))
		a.tx.Spill()
	}
	for _, id := range a.contested {
		a.dropKeptVersions(a.tx.File(id))
		if !a.mending {
			a.recallKeptVersion(a.tx.File(id))
		}
		a.tx.Spill()
	}
	if a.sent != nil {
		a.dropReclaimedEntries()
		a.dropReclaimedFiles()
	}
	a.finishRecall()
}

// noteKeptVersion is called for a received entry. If its file was made for a version in
// _conflicts, that version may still be listed here as a head of another file.
func (a *arrival) noteKeptVersion(e *record.Entry) {
	if moves := e.Node.Moves(); len(moves) > 0 && folder.NodeID(moves[len(moves)-1].Stamp) != e.File {
		if file := a.tx.Get(index.ListedVersionKey(folder.Stamp(e.File))); file != nil {
			a.contested = append(a.contested, record.IDAt(file, 0))
		}
	}
}

// dropKeptVersions takes out of x the losing versions that have files of their
// own. Making such a file does that too, but x may have been reclaimed since,
// and have come back from a backup. That file's entry hides the version, so replicas
// that have reclaimed the entry would show what the others do not.
func (a *arrival) dropKeptVersions(x *record.File) {
	if len(x.Heads) < 2 {
		return
	}
	before, current := wants.Remember(x), x.Current().Stamp
	x.Heads = slices.DeleteFunc(x.Heads, func(v record.Version) bool {
		id := folder.NodeID(v.Stamp)
		return v.Stamp != current && id != x.ID && (a.tx.File(id).Exists() || a.tx.Entry(id).Exists())
	})
	if len(x.Heads) < len(before.Heads) {
		a.wants.Follow(x, before)
		a.tx.Touch(x)
		a.index.SurvivalChanged(x)
	}
}

// dropReclaimedEntries drops the entries that the sender has seen and did not
// send. Work that it has not seen stays, and appears in _conflicts if its
// directory goes. The file of such an entry is sent again.
func (a *arrival) dropReclaimedEntries() {
	a.tx.EachKey(record.EntryTable, func(key string) {
		switch e := a.tx.Entry(record.KeyID(key)); {
		case !e.Exists() || e.IsLocal():
		case !a.outdated(e):
			a.tx.Touch(a.tx.File(e.File))
			if !a.sent[key] {
				a.recallEntry(e, witness{lacker: a.first.Gives, holder: a.tx.Vector()})
			}
		case !a.sent[key]:
			a.reclaimer.dropEntry(e)
		}
		a.tx.Spill()
	})
}

// dropReclaimedFiles drops the files that the sender has seen and did not send,
// but for those that an entry still names.
func (a *arrival) dropReclaimedFiles() {
	a.tx.EachKey(record.FileTable, func(key string) {
		if a.sent[key] || folder.IsLocal(record.KeyID(key)) {
			return
		}
		if x := a.tx.File(record.KeyID(key)); a.outdated(x) && !a.index.Links.Named(x) {
			a.reclaimer.dropFile(x)
		} else {
			if a.outdated(x) {
				a.tx.Touch(x)
			}
			a.recallVersions(x, witness{lacker: a.first.Gives, holder: a.tx.Vector()})
			a.recallKeptVersion(x)
		}
		a.tx.Spill()
	})
}
