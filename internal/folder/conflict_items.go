package folder

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/crdt"
)

// item is something that _conflicts shows: an entry, a note about an entry, or a
// version of a file. conflictTable lists a superset of them, and each is checked
// when it is read.
type item struct {
	id      NodeID // the entry's, or the version's stamp, which its entry will have
	entry   *entry
	note    bool
	file    *file
	version *version

	name  string // the original name
	cause cause
	at    Time
}

func (it item) isDir() bool { return it.entry != nil && !it.note && it.entry.kind == Directory }

// entryItem returns what _conflicts shows for e: e itself, a note, or nothing.
func (f *Folder) entryItem(e *entry) (item, bool) {
	if it, ok := f.keptItem(e); ok || !e.listed || !f.live(e) || f.hiddenDuplicate(e) {
		return it, ok
	}
	note, open := e.openNote()
	if !open {
		return item{}, false
	}
	kind := CycleConflict
	if note.Parent == crdt.Trash {
		if kind = DeleteConflict; f.keptWithParent(e) {
			return item{}, false
		}
	}
	return item{
		id: e.id, entry: e, note: true, name: e.lastName(),
		cause: cause{kind, e.place().Parent, note.Stamp}, at: e.detail(note.Stamp).at,
	}, true
}

// keptWithParent reports whether the note on e's parent stands for e's too.
func (f *Folder) keptWithParent(e *entry) bool {
	parent := e.place().Parent
	if fixed(parent) {
		return false
	}
	note, open := f.entry(parent).openNote()
	return open && note.Parent == crdt.Trash
}

// keptItem returns the item for e if _conflicts shows e itself.
func (f *Folder) keptItem(e *entry) (item, bool) {
	if !e.listed || !e.host.IsZero() || !f.live(e) {
		return item{}, false
	}
	place := e.place()
	it := item{id: e.id, entry: e, name: e.lastName(), at: e.detail(place.Stamp).at}
	switch {
	case place.Stamp.IsZero():
		it.cause = e.noWayBack()
		it.at = e.detail(it.cause.lost).at
	case place.Parent == crdt.Conflict:
		it.cause = e.detail(place.Stamp).cause
	case f.hiddenDuplicate(e):
		return item{}, false
	case f.holder(e.slot) != e:
		it.cause = cause{NameConflict, place.Parent, place.Stamp}
	case !f.isDirectory(e.slot.Dir):
		it.cause = cause{DeleteConflict, place.Parent, place.Stamp}
	default:
		return item{}, false
	}
	return it, true
}

// noWayBack explains an entry whose moves are all undone.
func (e *entry) noWayBack() cause {
	moves := e.node.Moves()
	c := cause{kind: CycleConflict, lost: moves[0].Stamp}
	if moves[0].Parent == crdt.Trash {
		c.kind = DeleteConflict
	}
	for _, m := range moves[1:] {
		if m.Parent != crdt.Trash {
			c.parent = m.Parent
			break
		}
	}
	return c
}

// hiddenDuplicate reports whether an equal file has a better claim to e's name.
func (f *Folder) hiddenDuplicate(e *entry) bool {
	if e.kind == Directory || e.slot.Dir.IsZero() {
		return false
	}
	for _, other := range f.claimants(e.slot) {
		if other == e {
			break
		}
		if other.kind == e.kind && equalFiles(f.file(e.file), f.file(other.file)) {
			return true
		}
	}
	return false
}

func equalFiles(a, b *file) bool {
	av, bv := a.current(), b.current()
	return av != nil && bv != nil && av.content == bv.content && a.target == b.target && a.rdev == b.rdev
}

// versionItem returns the item for the version with the given stamp.
func (f *Folder) versionItem(id NodeID) (item, bool) {
	fileID := f.get(conflictKey(id, fileTable))
	if fileID == nil {
		return item{}, false
	}
	for _, it := range f.losers(f.file(idAt(fileID))) {
		if it.id == id && (it.file.standIn == nil || it.file.standIn.stamp != Stamp(id)) {
			return it, true
		}
	}
	return item{}, false
}

// losers returns the versions of x that belong in _conflicts, one for each
// distinct content: all but the current one, or all if x has outlived its entries.
func (f *Folder) losers(x *file) (items []item) {
	template := item{file: x, name: cmp.Or(x.name, "recovered"), cause: cause{kind: DeleteConflict}}
	var shown []version
	if e := f.anyLink(x); e != nil {
		if e.deleted() || len(x.heads) < 2 {
			return nil
		}
		template.name, template.cause = e.lastName(), cause{kind: EditConflict, parent: e.place().Parent}
		shown = append(shown, *x.current())
	}
	for _, v := range x.heads {
		if v.dropped() || !f.named(x) && v.unlinked || f.entry(NodeID(v.stamp)).exists() ||
			slices.ContainsFunc(shown, func(other version) bool { return other.content == v.content }) {
			continue
		}
		shown = append(shown, v)
		it := template
		it.id, it.version, it.cause.lost, it.at = NodeID(v.stamp), &v, v.stamp, v.at
		items = append(items, it)
	}
	return items
}

// itemAt returns the item that a key of conflictTable stands for.
func (f *Folder) itemAt(key string) (item, bool) {
	id := idAt(key[min(len(key), len(conflictTable)+tagLength):])
	if key == conflictKey(id, fileTable) {
		return f.versionItem(id)
	}
	return f.entryItem(f.entry(id))
}

// eachItem visits the items from a key on, until visit returns false.
func (f *Folder) eachItem(prefix, from string, visit func(key string, it item) bool) {
	f.scan(prefix, from, func(key string, _ []byte) bool {
		it, ok := f.itemAt(key)
		return !ok || visit(key, it)
	})
}

func (f *Folder) listConflicts(after Cursor, limit int) (list []DirEntry) {
	f.eachItem(conflictTable, string(after), func(key string, it item) bool {
		list = append(list, DirEntry{f.itemName(it), f.itemAttr(it), Cursor(key + "\x00")})
		return len(list) < limit
	})
	return list
}

func (f *Folder) itemAttr(it item) (a Attr) {
	switch {
	case it.note:
		id := f.views.note(it.id)
		a = Attr{ID: id, Inode: inodeNumber(id), Kind: Symlink, Mode: 0o777, Links: 1, Unowned: true}
		a.Target, a.Version = "../"+f.pathOf(it.id), it.cause.lost
		a.ATime, a.MTime, a.CTime = it.at, it.at, it.at
	case it.entry != nil:
		a = f.entryAttr(it.entry)
	default:
		a = it.file.baseAttr()
		a.ID, a.Inode, a.Links, a.Target = it.id, inodeNumber(it.id), 1, it.file.target
		a.Version, a.Content, a.MTime, a.CTime = it.version.stamp, it.version.content, it.version.mtime, it.at
	}
	a.Volatile = true
	return a
}
