package folder

import "slices"

// A file's first entry shares its ID, so most files need no index of their
// names. Further ones, its hard links, are in linkTable:
//
//	file 0 entry         a live one
//	file 1 stamp entry   a deleted one, with the stamp inverted
//
// Unlike the rest of the index it follows each move at once, since repair reads it.
const (
	liveLinkMark    = "\x00"
	deletedLinkMark = "\x01"
)

// hardLinks sums up a file's keys in linkTable.
type hardLinks struct {
	live, deleted int
	moved         moment   // the last move of any
	listed        []NodeID // those in conflictTable, which an equal file may hide
}

func (h *hardLinks) any() bool { return h.live+h.deleted > 0 }

func (h *hardLinks) count(key string, step int) {
	switch {
	case len(key) <= 1+idBytes:
	case key[1+idBytes:][:1] == liveLinkMark:
		h.live += step
	default:
		h.deleted += step
	}
}

func (e *entry) isHardLink() bool { return e.file != e.id && !e.file.IsZero() }

// wantedLinkKey returns the key that e should have in linkTable, or "".
func (e *entry) wantedLinkKey() string {
	switch {
	case !e.exists() || !e.isHardLink():
		return ""
	case e.deleted():
		return idKey(linkTable, e.file) + deletedLinkMark + idString(invert(e.place().Stamp)) + idString(e.id)
	}
	return idKey(linkTable, e.file) + liveLinkMark + idString(e.id)
}

func (f *Folder) indexLink(e *entry) {
	if !e.isHardLink() {
		return
	}
	x := f.file(e.file)
	if moved := x.links.moved.orLater(e.lastMove()); moved != x.links.moved {
		x.links.moved = moved
		f.keep(x)
	}
	key := e.wantedLinkKey()
	if key == e.linkKey {
		return
	}
	if e.linkKey != "" {
		f.remove(e.linkKey)
	}
	if key != "" {
		f.set(key, present())
	}
	x.links.count(e.linkKey, -1)
	x.links.count(key, 1)
	e.linkKey = key
	f.keep(e)
	f.keep(x)
}

// listLink follows a change to e.listed.
func (f *Folder) listLink(e *entry) {
	if e.isHardLink() {
		x := f.file(e.file)
		if x.links.listed = slices.DeleteFunc(x.links.listed, func(id NodeID) bool { return id == e.id }); e.listed {
			x.links.listed = append(x.links.listed, e.id)
		}
		f.keep(x)
	}
}

// firstEntry returns the entry that x was made with, or nil if it is unknown here.
func (f *Folder) firstEntry(x *file) *entry {
	if fixed(x.id) {
		return nil
	}
	if e := f.entry(x.id); e.exists() && e.file == x.id {
		return e
	}
	return nil
}

// named reports whether x has an entry, if only a deleted one.
func (f *Folder) named(x *file) bool { return x.links.any() || f.firstEntry(x) != nil }

// liveLinks counts the entries of x that are not deleted.
func (f *Folder) liveLinks(x *file) int {
	if e := f.firstEntry(x); e != nil && !e.deleted() {
		return x.links.live + 1
	}
	return x.links.live
}

// shownLinks is liveLinks less those that an equal file hides.
func (f *Folder) shownLinks(x *file) int {
	hidden := func(e *entry) bool { return e != nil && e.listed && !e.deleted() && f.hiddenDuplicate(e) }
	n := f.liveLinks(x)
	if hidden(f.firstEntry(x)) {
		n--
	}
	for _, id := range x.links.listed {
		if hidden(f.entry(id)) {
			n--
		}
	}
	return n
}

// eachLiveLink visits the entries of x that are not deleted. Visit may write.
func (f *Folder) eachLiveLink(x *file, visit func(*entry)) {
	if e := f.firstEntry(x); e != nil && !e.deleted() {
		visit(e)
	}
	if x.links.live > 0 {
		f.eachKey(idKey(linkTable, x.id)+liveLinkMark, func(key string) { visit(f.entryEnding(key)) })
	}
}

// lastDeleted returns the entry of x that was deleted last, or nil.
func (f *Folder) lastDeleted(x *file) (last *entry) {
	if x.links.deleted > 0 {
		last = f.entryEnding(f.first(idKey(linkTable, x.id)+deletedLinkMark, ""))
	}
	if e := f.firstEntry(x); e != nil && e.deleted() && (last == nil || e.place().Stamp.Compare(last.place().Stamp) > 0) {
		return e
	}
	return last
}

// anyLink returns the oldest live entry of x, or else the one deleted last, or
// nil. Every replica picks the same one.
func (f *Folder) anyLink(x *file) *entry {
	if e := f.firstEntry(x); e != nil && !e.deleted() {
		return e
	}
	if x.links.live > 0 {
		return f.entryEnding(f.first(idKey(linkTable, x.id)+liveLinkMark, ""))
	}
	return f.lastDeleted(x)
}
