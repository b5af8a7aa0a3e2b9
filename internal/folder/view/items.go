package view

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
)

// Item is something that _conflicts shows: an entry, a note about an entry, or a
// version of a file.
type Item struct {
	ID      folder.NodeID // the entry's, or the version's stamp, which its entry will have
	Entry   *record.Entry // nil for a version
	Note    bool
	File    *record.File    // of a version
	Version *record.Version // a copy

	Name  string // the original name
	Cause record.Cause
	At    folder.Time
}

// IsDir reports whether _conflicts shows the item as a directory.
func (it Item) IsDir() bool { return it.Entry != nil && !it.Note && it.Entry.IsDir() }

// Placed reports whether the item lost to nothing, but was put into _conflicts.
func (it Item) Placed() bool {
	if it.Entry == nil || it.Note {
		return false
	}
	place := it.Entry.Place()
	return place.Parent == crdt.Conflict && place.Stamp == it.Cause.Lost && !it.Entry.Flagged(place, record.Automatic)
}

// Items works out what is in _conflicts. The index lists a superset, and each
// candidate is checked when it is read.
type Items struct{ source }

// OfEntry returns what _conflicts shows for e: e itself, a note, or nothing.
func (v *Items) OfEntry(e *record.Entry) (Item, bool) {
	if it, ok := v.Kept(e); ok || !e.Listed || !v.index.Live(e) || v.index.Hidden(e) {
		return it, ok
	}
	note, open := e.OpenNote()
	if !open {
		return Item{}, false
	}
	kind := folder.CycleConflict
	if note.Parent == crdt.Trash {
		if kind = folder.DeleteConflict; v.keptWithParent(e) {
			return Item{}, false
		}
	}
	return Item{
		ID: e.ID, Entry: e, Note: true, Name: e.LastName(),
		Cause: record.Cause{Kind: kind, Parent: e.Place().Parent, Lost: note.Stamp}, At: e.Detail(note.Stamp).At,
	}, true
}

// keptWithParent reports whether the note on e's parent stands for e's too.
func (v *Items) keptWithParent(e *record.Entry) bool {
	parent := e.Place().Parent
	if record.Fixed(parent) {
		return false
	}
	note, open := v.tx.Entry(parent).OpenNote()
	return open && note.Parent == crdt.Trash
}

// Kept returns the item for e if _conflicts shows e itself.
func (v *Items) Kept(e *record.Entry) (Item, bool) {
	if !e.Listed || !e.Host.IsZero() || !v.index.Live(e) {
		return Item{}, false
	}
	place := e.Place()
	it := Item{ID: e.ID, Entry: e, Name: e.LastName(), At: e.Detail(place.Stamp).At}
	it.Cause = record.Cause{Parent: FormerDirectory(e), Lost: place.Stamp}
	switch {
	case place.Stamp.IsZero(): // all its moves were undone, so it has no way back
		lost := e.Node.Moves()[0]
		if it.Cause.Kind, it.Cause.Lost, it.At = folder.CycleConflict, lost.Stamp, e.Detail(lost.Stamp).At; lost.Parent == crdt.Trash {
			it.Cause.Kind = folder.DeleteConflict
		}
	case place.Parent == crdt.Conflict:
		it.Cause = e.Detail(place.Stamp).Cause
	case v.index.Hidden(e):
		return Item{}, false
	case v.index.Holder(e.Slot) != e:
		it.Cause.Kind = folder.NameConflict
	case !v.index.IsDirectory(e.Slot.Dir):
		it.Cause.Kind = folder.DeleteConflict
	default:
		return Item{}, false
	}
	return it, true
}

// FormerDirectory returns the directory that e is in, or was in before it went to
// _conflicts. That is where e, and any version that its file loses, came from.
func FormerDirectory(e *record.Entry) folder.NodeID {
	switch place := e.Place(); {
	case place.Parent != crdt.Conflict:
		return place.Parent
	case !place.Stamp.IsZero():
		return e.Detail(place.Stamp).Cause.Parent
	}
	for i, m := range e.Node.Moves() { // all are undone, and the first is the one that lost
		if i > 0 && m.Parent != crdt.Trash {
			return m.Parent
		}
	}
	return folder.NodeID{}
}

// OfVersion returns the item for the version whose stamp is id.
func (v *Items) OfVersion(id folder.NodeID) (Item, bool) {
	fileID := v.tx.Get(index.ListedVersionKey(folder.Stamp(id)))
	if fileID == nil {
		return Item{}, false
	}
	for _, it := range v.Losers(v.tx.File(record.IDAt(fileID, 0))) {
		if it.ID == id && !v.standsIn(it) {
			return it, true
		}
	}
	return Item{}, false
}

// standsIn reports whether a name shows a losing version while the winner is fetched.
func (v *Items) standsIn(it Item) bool {
	return it.File.StandIn != nil && it.File.StandIn.Stamp == it.Version.Stamp && v.index.ShownLinks(it.File) > 0
}

// Losers returns the versions of x that belong in _conflicts, one for each
// distinct content: all but the current one, or all if x has outlived its entries.
func (v *Items) Losers(x *record.File) (items []Item) {
	if x.IsLocal() {
		return nil
	}
	template := Item{File: x, Name: cmp.Or(x.Name, "recovered"), Cause: record.Cause{Kind: folder.DeleteConflict}}
	var shown []chunk.Ref
	e := v.index.Links.Any(x)
	if e != nil {
		if e.Deleted() || len(x.Heads) < 2 {
			return nil
		}
		template.Name, template.Cause = e.LastName(), record.Cause{Kind: folder.EditConflict, Parent: FormerDirectory(e)}
		shown = append(shown, x.Current().Content)
	}
	for _, head := range x.Heads {
		id := folder.NodeID(head.Stamp)
		if head.Dropped() || e == nil && head.Unlinked || v.tx.Entry(id).Exists() || slices.Contains(shown, head.Content) {
			continue
		}
		shown = append(shown, head.Content)
		it := template
		it.ID, it.Version, it.Cause.Lost, it.At = id, &head, head.Stamp, head.At
		items = append(items, it)
	}
	return items
}

// each visits the items whose keys have the prefix and are not below from, until
// visit returns false.
func (v *Items) each(prefix, from string, visit func(key string, it Item) bool) {
	v.tx.Scan(prefix, from, func(key string, _ []byte) bool {
		var it Item
		var shown bool
		if id, isVersion := index.SplitListedKey(key); isVersion {
			it, shown = v.OfVersion(id)
		} else {
			it, shown = v.OfEntry(v.tx.Entry(id))
		}
		return !shown || visit(key, it)
	})
}
