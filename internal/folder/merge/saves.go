package merge

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Saves leave two things for a merge to put right: they use up an entry's moves, and
// some of them only refresh cached data.

// standing is where an entry was before a join.
type standing struct {
	place    crdt.Move
	original folder.Stamp // of the move that put it there first
	at       folder.Time
}

func standingOf(e *record.Entry) standing {
	place := e.Place()
	return standing{place, e.Restated(place), e.LastMove().At}
}

// keepPlace has a save follow a concurrent move however often it is repeated. A save
// that takes the name away and back adds a move that is undone, and after a few of
// those states the old place again. That can beat the concurrent move, or push it out.
// The device that made the move then states it again too: only that one knows that it
// was not itself part of a save. Any device does so if saves on several have left the file no place.
func (a *arrival) keepPlace(e *record.Entry, had standing) {
	if e.Kind != folder.Regular || had.place.Parent == crdt.Trash || had.place.Parent == crdt.Conflict || e.Node.Undone(had.place.Stamp) {
		return
	}
	now := standingOf(e)
	outdated := now.original != now.place.Stamp && now.original.Compare(had.original) < 0
	placeless := now.place.Stamp.IsZero() && e.EverRetracted()
	if placeless || outdated && a.tx.Author(had.original.Origin).Device == a.tx.Config.Device {
		when := record.Moment{Stamp: e.QuietMoment(had.place.Parent, a.tx.Config.Origin).Stamp, At: had.at}
		a.tx.Clock.Observe(when.Stamp)
		a.tx.Fail(e.Restate(a.tx.Tree(), had.place, had.original, when))
		a.tx.Touch(e)
	}
}

// joinVersions joins a file's state. A version that only refreshes another shares that
// one's fate: if the other side has replaced or deleted that, this one goes too. The
// result is sent, so builds that do not know of refreshing agree.
func (a *arrival) joinVersions(x *record.File, theirs *record.FileState) {
	fates := append(refreshFates(&x.FileState, theirs), refreshFates(theirs, &x.FileState)...)
	x.Join(theirs)
	for _, f := range fates {
		switch v := x.Head(f.version); {
		case v == nil:
		case f.deleted && !v.Dropped():
			v.Unlinked = true
			v.SetDropped(true)
			a.tx.Touch(x)
		case !f.deleted && slices.ContainsFunc(x.Heads, func(other record.Version) bool { return !other.Dropped() && outranks(&other, v) }):
			x.Heads = slices.DeleteFunc(x.Heads, func(head record.Version) bool { return head.Stamp == f.version })
			a.tx.Touch(x)
		}
	}
}

// fate says that what a version refreshes was replaced, or deleted.
type fate struct {
	version folder.Stamp
	deleted bool
}

// refreshFates returns what other has done to the versions that one's heads refresh,
// without having seen those heads.
func refreshFates(one, other *record.FileState) (fates []fate) {
	for _, v := range one.Heads {
		if v.Refreshes.IsZero() || other.HasSeen(v.Stamp) || !other.HasSeen(v.Refreshes) {
			continue
		}
		i := slices.IndexFunc(other.Heads, func(head record.Version) bool { return substance(&head) == v.Refreshes })
		switch {
		case i >= 0 && other.Heads[i].Dropped():
			fates = append(fates, fate{v.Stamp, true})
		case i < 0 || other.Heads[i].Stamp != v.Refreshes:
			fates = append(fates, fate{v.Stamp, false})
		}
	}
	return fates
}

// substance returns the stamp of the last real change in v.
func substance(v *record.Version) folder.Stamp { return cmp.Or(v.Refreshes, v.Stamp) }

// outranks is a strict order, so that no two devices drop two versions each for the other.
func outranks(a, b *record.Version) bool {
	return cmp.Or(substance(a).Compare(substance(b)), a.Stamp.Compare(b.Stamp)) > 0
}
