package folder

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/movefs/movefs/crdt"
)

// ConflictKind says what two devices did. The values are stored.
type ConflictKind string

// The kinds of conflict.
const (
	CycleConflict  ConflictKind = "cycle"  // moves that together would make a cycle
	EditConflict   ConflictKind = "edit"   // two edits of one file
	NameConflict   ConflictKind = "name"   // two entries at one name
	DeleteConflict ConflictKind = "delete" // a delete, and work that it had not seen
)

// Conflict describes one name in _conflicts.
type Conflict struct {
	Kind   ConflictKind
	Path   string // where the thing is, or was
	Entry  string // its path in _conflicts
	Device string // made the change that lost
	Time   Time   // of that change
	Note   bool   // Entry is a symlink to Path, where nothing is missing
	IsDir  bool   // the thing is a directory
	Wanted string // where a move that was undone had put it
	Target string // where the directory that it was moved into is now
	Rival  string // made the change that stood, if known
}

// Keep says how to settle a conflict.
type Keep uint8

// The ways to settle a conflict.
const (
	KeepCurrent Keep = iota + 1 // leave the folder as it is
	KeepOther                   // apply the change that lost
	KeepBoth                    // put the other beside the current one
)

// ErrNoConflict says that a path has no conflict.
var ErrNoConflict = errors.New("no conflict")

// Conflicts lists _conflicts, by path.
func (f *Folder) Conflicts() ([]Conflict, error) {
	return view(f, func() (list []Conflict, _ error) {
		f.eachItem(conflictTable, "", func(_ string, it item) bool {
			list = append(list, f.describe(it))
			return true
		})
		slices.SortFunc(list, func(a, b Conflict) int { return cmp.Or(cmp.Compare(a.Path, b.Path), cmp.Compare(a.Entry, b.Entry)) })
		return list, nil
	})
}

func (f *Folder) describe(it item) Conflict {
	c := Conflict{
		Kind: it.cause.kind, Path: f.itemPath(it), Entry: joinPath(ConflictsName, f.itemName(it)),
		Device: f.authorName(it.cause.lost), Time: it.at,
		Note: it.note, IsDir: it.entry != nil && it.entry.kind == Directory,
	}
	if lost, ok := f.lostMove(it); ok && it.cause.kind == CycleConflict {
		c.Wanted = joinPath(f.undoneTarget(it, lost), lost.Name)
		c.Target = f.homePath(lost.Parent)
	}
	if rival := f.rival(it); !rival.IsZero() {
		c.Rival = f.authorName(rival)
	}
	return c
}

func (f *Folder) itemPath(it item) string {
	switch {
	case it.note:
		return f.pathOf(it.id)
	case it.entry == nil && f.named(it.file):
		return f.filePath(it.file.id)
	}
	return joinPath(f.homePath(it.cause.parent), it.name)
}

func (f *Folder) lostMove(it item) (crdt.Move, bool) {
	if it.entry != nil {
		for _, m := range it.entry.node.Moves() {
			if m.Stamp == it.cause.lost {
				return m, true
			}
		}
	}
	return crdt.Move{}, false
}

// crossing returns the entry whose move put the target of an undone move inside
// the thing moved, or nil if it is no longer there.
func (f *Folder) crossing(it item, lost crdt.Move) (latest *entry) {
	if !f.cache.tree.Within(lost.Parent, it.id) {
		return nil
	}
	for id, steps := lost.Parent, 0; id != it.id && steps < maxWalk; steps++ {
		e := f.entry(id)
		_, movedIn := f.placeOutside(e, it.id)
		if movedIn && e.host.IsZero() && (latest == nil || e.place().Stamp.Compare(latest.place().Stamp) > 0) {
			latest = e
		}
		id = e.place().Parent
	}
	return latest
}

// undoneTarget returns the path that the target of an undone move had for its
// author, who had not seen the crossing move.
func (f *Folder) undoneTarget(it item, lost crdt.Move) string {
	now := f.homePath(lost.Parent)
	crossing := f.crossing(it, lost)
	if crossing == nil {
		return now
	}
	before, _ := f.placeOutside(crossing, it.id)
	below, inside := cutDir(now, f.homePath(crossing.id))
	if !inside {
		return now
	}
	return joinPath(f.homePath(before.Parent), before.Name, below)
}

// placeOutside returns the last place that e had outside a directory.
func (f *Folder) placeOutside(e *entry, dir NodeID) (crdt.Move, bool) {
	for _, m := range e.node.Moves() {
		if m.Name != "" && !e.node.Undone(m.Stamp) && m.Parent != crdt.Trash && m.Parent != crdt.Conflict && !f.cache.tree.Within(m.Parent, dir) {
			return m, true
		}
	}
	return crdt.Move{}, false
}

// rival returns the change that stood, or the zero Stamp.
func (f *Folder) rival(it item) Stamp {
	if lost, ok := f.lostMove(it); ok && it.cause.kind == CycleConflict {
		if crossing := f.crossing(it, lost); crossing != nil {
			return crossing.place().Stamp
		}
		return Stamp{}
	}
	if it.note {
		return f.unseenWork(it.entry)
	}
	switch winner := f.winner(it); {
	case winner == nil:
		return Stamp{}
	case it.cause.kind == EditConflict && winner.kind != Directory:
		return f.file(winner.file).current().stamp
	default:
		return winner.place().Stamp
	}
}

// unseenWork returns the edit or move of e that a delete had not seen,
// or the zero Stamp if the work is further down.
func (f *Folder) unseenWork(e *entry) Stamp {
	if v := f.file(e.file).current(); v != nil && !v.unlinked {
		return v.stamp
	}
	if place := e.place(); !e.flagged(place, replaced|automatic) {
		return place.Stamp
	}
	return Stamp{}
}

// FindConflict returns the conflict with the given Entry, or the only one with
// the given Path.
func (f *Folder) FindConflict(path string) (Conflict, error) {
	return view(f, func() (Conflict, error) {
		it, err := f.findItem(path)
		if err != nil {
			return Conflict{}, err
		}
		return f.describe(it), nil
	})
}

func (f *Folder) findItem(path string) (item, error) {
	path = joinPath(splitPath(path)...)
	if name, ok := cutDir(path, ConflictsName); ok {
		if it, err := f.namedItem(name); err == nil {
			return it, nil
		}
	}
	var found []item
	var names []string
	f.eachItem(conflictTable, "", func(_ string, it item) bool {
		if f.itemPath(it) == path {
			found, names = append(found, it), append(names, fmt.Sprintf("%q", joinPath(ConflictsName, f.itemName(it))))
		}
		return true
	})
	switch len(found) {
	case 0:
		return item{}, fmt.Errorf("%q has %w; movefs conflicts lists them", path, ErrNoConflict)
	case 1:
		return found[0], nil
	}
	return item{}, fmt.Errorf("%q has %d conflicts; name one of them: %s", path, len(found), strings.Join(names, ", "))
}
