package view

import (
	"slices"
	"strings"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// MaxWalk ends a walk up a damaged index. Merges can nest deeper than MaxDepth.
const MaxWalk = 64 * folder.MaxDepth

// Paths says where things are.
type Paths struct {
	source
	ids   *IDs
	items *Items
}

// OfFile returns where a file is shown, or "" if nowhere. Of hard links it picks a live one.
func (v *Paths) OfFile(id folder.NodeID) string {
	if path, ok := v.ids.TrashDir(id); ok {
		return folder.JoinPath(folder.TrashName, path)
	}
	if entry, ok := trashedEntry(id); ok {
		return v.OfEntry(entry)
	}
	if e := v.index.Links.Any(v.tx.File(id)); e != nil {
		return v.OfEntry(e.ID)
	}
	if it, ok := v.items.OfVersion(id); ok {
		return v.OfItem(it)
	}
	if id == crdt.Conflict {
		return folder.ConflictsName
	}
	return ""
}

// OfItem returns an item's path in _conflicts.
func (v *Paths) OfItem(it Item) string {
	return folder.JoinPath(folder.ConflictsName, v.items.Name(it))
}

// OfEntry returns where an entry is shown.
func (v *Paths) OfEntry(id folder.NodeID) string {
	below, top := v.climb(id)
	if top == nil {
		return below
	}
	if it, ok := v.items.Kept(top); ok {
		return folder.JoinPath(v.OfItem(it), below)
	}
	return folder.JoinPath(folder.TrashName, top.Place().Name, below)
}

// Home is OfEntry with whatever is in _conflicts or the trash put back where it came from.
func (v *Paths) Home(id folder.NodeID) string {
	const maxJumps = 4 // two entries in _conflicts can each come from the other
	var path string
	for range maxJumps {
		below, top := v.climb(id)
		if path = folder.JoinPath(below, path); top == nil {
			break
		}
		it, ok := v.items.Kept(top)
		if !ok {
			return folder.JoinPath(top.Place().Name, path)
		}
		path, id = folder.JoinPath(it.Name, path), it.Cause.Parent
	}
	return path
}

// climb walks up from an entry to the first one that is deleted or kept in
// _conflicts, and returns it and the path below it. Top is nil at the root. An
// entry that is merged into another, or hidden by one, is where that one is.
func (v *Paths) climb(id folder.NodeID) (below string, top *record.Entry) {
	names := make([]string, 0, 16)
	for steps := 0; !record.Fixed(id) && steps < MaxWalk; steps++ {
		e := v.tx.Entry(v.index.HostOf(id))
		if e.Listed {
			e = v.index.ShownFor(e)
		}
		if _, kept := v.items.Kept(e); kept || e.Deleted() {
			top = e
			break
		}
		if e.Slot.Name != "" {
			names = append(names, e.Slot.Name)
		}
		id = e.Slot.Dir
	}
	slices.Reverse(names)
	return strings.Join(names, "/"), top
}

// CheckDepth refuses a further directory inside dir if that would be nested too deeply.
func (v *Paths) CheckDepth(dir folder.NodeID) error {
	for depth := 1; !record.Fixed(dir); depth++ {
		if depth >= folder.MaxDepth {
			return folder.ErrTooDeep
		}
		dir = v.tx.Entry(dir).Slot.Dir
	}
	return nil
}
