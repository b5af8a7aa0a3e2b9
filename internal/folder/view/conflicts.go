package view

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Conflicts explains the items in _conflicts: who did what, and what stood instead.
type Conflicts struct {
	source
	items *Items
	paths *Paths
	tree  *Tree
}

// All describes every item, by path.
func (v *Conflicts) All() (list []folder.Conflict) {
	v.items.each(record.ConflictTable, "", func(_ string, it Item) bool {
		list = append(list, v.Describe(it))
		return true
	})
	slices.SortFunc(list, func(a, b folder.Conflict) int {
		return cmp.Or(cmp.Compare(a.Path, b.Path), cmp.Compare(a.Entry, b.Entry))
	})
	return list
}

// Find returns the item whose description has the path as its Entry, or the only
// one that has it as its Path.
func (v *Conflicts) Find(path string) (Item, error) {
	path = folder.CleanPath(path)
	if name, ok := folder.CutDir(path, folder.ConflictsName); ok {
		if it, err := v.items.Named(name); err == nil {
			return it, nil
		}
	}
	var found []Item
	var names []string
	v.items.each(record.ConflictTable, "", func(_ string, it Item) bool {
		if v.path(it) == path {
			found, names = append(found, it), append(names, strconv.Quote(v.paths.OfItem(it)))
		}
		return true
	})
	switch len(found) {
	case 0:
		return Item{}, fmt.Errorf("%q has %w; movefs conflicts lists them", path, folder.ErrNoConflict)
	case 1:
		return found[0], nil
	}
	return Item{}, fmt.Errorf("%q has %d conflicts; name one of them: %s", path, len(found), strings.Join(names, ", "))
}

// Describe explains one item.
func (v *Conflicts) Describe(it Item) folder.Conflict {
	c := folder.Conflict{
		Kind: it.Cause.Kind, Path: v.path(it), Entry: v.paths.OfItem(it),
		Device: v.tx.AuthorName(v.tx.Credited(it.ID, it.Cause.Lost)), Time: it.At,
		Note: it.Note, IsDir: it.Entry != nil && it.Entry.IsDir(),
		Covered: it.Entry != nil && !it.Note && v.index.Covered(it.Entry), Placed: it.Placed(),
	}
	if lost, ok := it.LostMove(); ok && it.Cause.Kind == folder.CycleConflict {
		c.Wanted = folder.JoinPath(v.undoneTarget(it, lost), lost.Name)
		c.Target = v.paths.Home(lost.Parent)
	}
	if stood := v.stood(it); !stood.IsZero() {
		c.Rival = v.tx.AuthorName(stood)
	}
	return c
}

// path returns where the thing that an item is about is, or was.
func (v *Conflicts) path(it Item) string {
	switch {
	case it.Note:
		return v.paths.OfEntry(it.ID)
	case it.Entry == nil && v.index.Links.Named(it.File):
		return v.paths.OfFile(it.File.ID)
	}
	return folder.JoinPath(v.paths.Home(it.Cause.Parent), it.Name)
}

// Rival returns the entry that has the name which an item lost, or nil. What lost
// only its place has no rival, whatever has been made at its old path since.
func (v *Conflicts) Rival(it Item) *record.Entry {
	switch {
	case !it.Cause.Kind.Contested():
		return nil
	case it.Entry == nil:
		e := v.index.Links.Any(it.File)
		if twin := v.index.ShownFor(e); twin.File == e.File { // two of its links may have one name
			return twin
		}
		return e
	}
	e, _ := v.tree.Find(folder.Name{Dir: it.Cause.Parent, Name: it.Name}) // there may be none
	if e != nil && e.IsLocal() && !it.Entry.IsLocal() && !v.index.Covered(it.Entry) {
		if shared := v.index.Rivals(e.Slot, false); len(shared) > 0 {
			return shared[0]
		}
	}
	return e
}

// stood returns the change that an item lost to, or the zero Stamp.
func (v *Conflicts) stood(it Item) folder.Stamp {
	if lost, ok := it.LostMove(); ok && it.Cause.Kind == folder.CycleConflict {
		if crossing, _ := v.Crossing(it, lost); crossing != nil {
			return crossing.Place().Stamp
		}
		return folder.Stamp{}
	}
	if it.Note {
		return v.unseenWork(it.Entry)
	}
	switch rival := v.Rival(it); {
	case rival == nil:
		return folder.Stamp{}
	case it.Cause.Kind == folder.EditConflict && !rival.IsDir():
		return v.tx.File(rival.File).Current().Stamp
	default:
		return v.tx.Credited(rival.ID, rival.Place().Stamp)
	}
}

// unseenWork returns the edit or move of e that a delete had not seen, or the zero
// Stamp if the work is further down.
func (v *Conflicts) unseenWork(e *record.Entry) folder.Stamp {
	if current := v.tx.File(e.File).Current(); current != nil && !current.Unlinked {
		return current.Stamp
	}
	if place := e.Place(); !e.Flagged(place, record.Replaced|record.Automatic) {
		return place.Stamp
	}
	return folder.Stamp{}
}
