package merge

import (
	"bytes"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/wants"
)

// join merges one received record.
func (a *arrival) join(r batch.Received) {
	if a.sent != nil {
		a.sent[r.Key] = true
	}
	if !a.mending && r.Dots.CoveredBy(a.tx.Vector()) && !a.supersedes(r) {
		return // it is here already, or was reclaimed
	}
	switch mine := a.tx.Record(r.Key).(type) {
	case *record.Entry:
		a.joinEntry(mine, r)
	case *record.File:
		a.joinFile(mine, r)
	case *record.Past:
		a.count(!mine.Exists())
		a.wants.AddPast(mine.File, *r.Past, wants.Complete(a.tx.File(mine.File), r.Past.Content))
		a.tx.SetDots(mine, r.Dots)
	case *record.Fact:
		a.count(r.Fact.Stamp.Compare(mine.Stamp) > 0)
		a.tx.JoinFact(mine, r.Fact, r.Dots)
	}
}

func (a *arrival) count(changed bool) {
	if changed {
		a.changed++
	}
}

func (a *arrival) joinEntry(e *record.Entry, r batch.Received) {
	if e.Exists() && (e.Kind != r.Entry.Kind || e.File != r.Entry.File) {
		return // what an entry names never changes
	}
	tree, x := a.tx.Tree(), a.tx.File(r.Entry.File)
	j, deletedThere, had := joining{theirDots: r.Dots}, false, standingOf(e)
	if e.Exists() {
		sent := record.NewEntry(e.ID)
		sent.Restore(tree, r.Entry)
		j.mine, j.theirs = e.EncodeShared(), sent.EncodeShared()
		deletedThere = sent.Deleted()
		j.apart = deletedThere && len(e.Node.Marks()) > 0 && !e.Deleted() && !a.first.SenderHad(e.Dots)
	}
	if a.noteReached(x); a.outdated(e) {
		e.Forget(tree)
	}
	a.tx.Fail(e.Join(tree, r.Entry))
	if deletedThere && !e.EverDeleted() {
		a.outmoved = append(a.outmoved, x.ID)
	}
	if j.dead = e.Due != 0 || e.Deleted(); !a.joinDots(e, j) {
		return
	}
	a.keepPlace(e, had)
	a.spotClone(e.LastMove())
	a.noteKeptVersion(e)
	if j.mine == nil && !a.mending {
		a.recallEntry(e, witness{lacker: a.tx.Vector(), holder: a.first.Gives})
	}
	a.index.EntryAdded(e)
	a.index.EntryChanged(e)
	if x.Links.Any() {
		a.index.SurvivalChanged(x) // another of its names may have to come back
	}
}

func (a *arrival) joinFile(x *record.File, r batch.Received) {
	if x.Exists() && x.Kind != r.File.Kind {
		return // a file's kind never changes
	}
	first := a.index.Links.First(x)
	deadThere := len(r.File.Heads) > 0 && !r.File.UnseenVersion()
	j := joining{
		theirDots: r.Dots,
		dead:      deadThere || x.Due != 0 || x.Links.Deleted > 0 || first != nil && first.Due != 0,
		linked:    x.Links.Live > 0 || first != nil && !first.Deleted() && first.EverDeleted(),
	}
	if x.Exists() {
		j.mine, j.theirs = x.EncodeShared(), r.File.EncodeShared()
		j.apart = j.linked && !r.File.UnseenVersion() && !a.first.SenderHad(x.Dots)
	}
	before := wants.Remember(x)
	mtime := x.Numbers[record.MTime].Stamp
	if a.outdated(x) {
		x.FileState = record.FileState{}
	}
	a.joinVersions(x, r.File)
	a.wants.Follow(x, before)
	if x.Kind == folder.Directory && (j.mine == nil || x.Numbers[record.MTime].Stamp != mtime) {
		a.index.Dated(x.ID)
	}
	if !a.joinDots(x, j) {
		return
	}
	for i := range x.Heads {
		if v := &x.Heads[i]; before.Head(v.Stamp) == nil {
			a.spotClone(v.Made())
			if before.Dropped() && !a.mending {
				a.recallOwnVersion(x, v)
			}
		}
	}
	if len(x.Heads) > 1 || j.mine == nil && x.Head(folder.Stamp(x.ID)) != nil {
		a.contested = append(a.contested, x.ID)
	}
	if j.mine == nil && !a.mending {
		a.recallVersions(x, witness{lacker: a.tx.Vector(), holder: a.first.Gives})
	}
	if was, is := before.Current(), x.Current(); was != nil && is != nil && was.Stamp == is.Stamp && was.Dropped() == is.Dropped() {
		a.index.SurvivalChanged(x)
	} else {
		a.index.FileChanged(x)
	}
}

// joining is the two states that go into a join.
type joining struct {
	mine, theirs []byte // both nil if the record is new here
	theirDots    folder.Dots
	// dead is set if either side has deleted the entry, or one of the file's names.
	dead bool
	// linked is set on a file that has a hard link here, or a name that has come
	// back. That gave the file a dot, and may have changed nothing else in it.
	linked bool
	// apart is set on a record that may be deleted there, and was repaired, restored or
	// linked here under a dot that the sender may lack. That dot may have brought it back
	// to a replica that had reclaimed it, which then needs whatever the join adds.
	apart bool
}

// joinDots gives a joined record dots that stand for its state, and reports
// whether the join has to be followed up.
func (a *arrival) joinDots(r record.Record, j joining) bool {
	if j.mine == nil {
		a.changed++
		a.tx.SetDots(r, j.theirDots)
		return true
	}
	joined, dots := r.EncodeShared(), r.Meta().Dots
	learned, knowsMore := !bytes.Equal(joined, j.mine), !bytes.Equal(joined, j.theirs)
	if a.mending && !learned {
		return false
	}
	a.count(learned)
	if learned && !knowsMore && !j.linked {
		dots = j.theirDots
	} else {
		dots = dots.Union(j.theirDots)
	}
	if a.tx.SetDots(r, dots); j.dead && knowsMore || learned && j.apart {
		a.tx.Touch(r)
	}
	return true
}
