// Package rewind compares a folder with what it was, and makes it so again by ordinary
// changes. Its work follows what has changed since, and not what the folder holds.
//
// It goes by identity: whatever had a name then is moved back there, or brought back
// from the trash, and gets its old content and attributes. It leaves _conflicts and local
// files alone.
package rewind

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
)

// Plan is the steps that make a path what it was, in order. Each leaves a valid folder, and
// a plan that is made after some of them has only the rest.
type Plan struct {
	// Differences has what each step takes back.
	Differences []folder.Difference
	// Skipped names what the steps leave as it is.
	Skipped []folder.Skipped

	path    string
	targets []*target // the first steps, directories before what they hold
	strays  []*stray  // the others, directories after what they hold
	fates   map[folder.NodeID]fate
	// versions has, by file, what the plan expects it to show. Any other is news to the user.
	versions map[folder.NodeID]folder.Stamp
}

// fate is a *target or a *stray: what is to become of a present entry.
type fate interface{ isFate() }

// target is something that had a name then.
type target struct {
	path string
	was  folder.NodeID // its entry then
	slot folder.Name   // then
	file looks
	// parent is the target of its directory. If that is nil, the directory has stayed.
	parent *target

	// entry is the present one that stands for it. It is zero until one has been made.
	entry   folder.NodeID
	placed  bool // the entry is where it belongs, once its directory is
	skipped bool
}

// stray is a present entry that was not at or below the path then.
type stray struct {
	entry folder.NodeID
	// home is where it has come from, or the zero Name if it goes to the trash.
	home folder.Name
}

func (*target) isFate() {}
func (*stray) isFate()  {}

// Side is a folder at one moment.
type Side struct {
	Tx    *txn.Tx
	Index *index.Index
	Views *view.Views

	// changed, for a past, has the slots that have changed since. A file that was made later
	// can be read there too, and only its slot tells that it was absent.
	changed map[folder.Name]bool
}

// hasItsName reports whether a directory shows an entry. One that has lost its name is
// listed or merged, so most need no look at their slot.
func (s Side) hasItsName(e *record.Entry) bool {
	return s.Index.Live(e) && e.Slot.Name != "" && (!e.Listed && e.Host.IsZero() && !s.changed[e.Slot] || s.Index.Holder(e.Slot) == e)
}

// inTree returns the path of an entry, if that has a name outside _conflicts.
func (s Side) inTree(e *record.Entry) (path string, found bool) {
	if !s.hasItsName(e) {
		return "", false
	}
	path = s.Views.Paths.OfEntry(e.ID)
	return path, !within(path, folder.ConflictsName) && !within(path, folder.TrashName)
}

// shown returns the stamp of the version that an entry's file shows, or zero.
func (s Side) shown(e *record.Entry) folder.Stamp {
	if v := s.Tx.File(e.File).Shown(); v != nil {
		return v.Stamp
	}
	return folder.Stamp{}
}

// within reports whether a path is at or below a directory.
func within(path, dir string) bool {
	_, below := folder.CutDir(path, dir)
	return below || dir == ""
}
