package folder

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/crdt"
)

// A slot is a name in a directory, with every live entry that claims it. The
// first keeps the name. Directories that merge with it are its guests: their
// children are indexed as its own. Once a merge is recorded, the guest is the
// host's child under the empty name.

// replace queues an entry for the index.
func (f *Folder) replace(e *entry) {
	if !e.toPlace {
		e.toPlace = true
		f.tx.toPlace = append(f.tx.toPlace, e.id)
	}
}

func (f *Folder) reindex() {
	for i := 0; i < len(f.tx.toPlace) && f.tx.failure == nil; i++ {
		e := f.entry(f.tx.toPlace[i])
		e.toPlace = false
		f.indexEntry(e)
		f.spill()
	}
	for _, id := range f.tx.filesToIndex {
		f.indexFile(f.file(id))
		f.spill()
	}
	f.tx.toPlace, f.tx.filesToIndex = nil, nil
}

func (f *Folder) indexEntry(e *entry) {
	f.noteMove(e)
	was, now := e.slot, f.slotOf(e)
	if was != now && !was.Dir.IsZero() {
		f.leaveSlot(e)
		now = f.slotOf(e) // those left behind may have merged, e's new parent among them
	}
	if e.slot = now; now.Dir.IsZero() {
		f.setHost(e, e.id)
		f.setListed(e, f.live(e))
	} else {
		f.updateSlot(now, e)
	}
	f.indexTrash(e)
	f.dateDirectories(e, was)
	f.keep(e)
}

func (f *Folder) leaveSlot(e *entry) {
	was := e.slot
	e.slot = Name{}
	f.updateSlot(was, e)
}

func (f *Folder) slotOf(e *entry) Name {
	place := e.place()
	switch {
	case !f.live(e) || place.Parent == crdt.Conflict:
		return Name{}
	case place.Parent == crdt.Root:
		return Name{crdt.Root, place.Name}
	}
	return Name{f.entry(place.Parent).hostID(), place.Name}
}

// claimants returns the entries in a slot, the one that keeps the name first.
func (f *Folder) claimants(slot Name) []*entry {
	return f.entries(f.get(slotKey(slot)))
}

func (f *Folder) entries(ids []byte) []*entry {
	entries := make([]*entry, len(ids)/idBytes)
	for i := range entries {
		entries[i] = f.entry(idAt(ids[i*idBytes:]))
	}
	return entries
}

// updateSlot adds e to a slot or removes it, as e.slot says, and ranks the claimants.
func (f *Folder) updateSlot(slot Name, e *entry) {
	before := f.claimants(slot)
	after := slices.DeleteFunc(slices.Clone(before), func(other *entry) bool { return other == e })
	if e.slot == slot {
		after = append(after, e)
	}
	slices.SortFunc(after, byClaim)
	if !slices.Equal(before, after) {
		f.storeSlot(slot, before, after)
	}
	orphaned := !f.isDirectory(slot.Dir)
	for i, claimant := range after {
		host := claimant.id
		if slot.Name == "" {
			host = slot.Dir
		} else if merges(after[0], claimant) {
			host = after[0].id
		}
		f.setHost(claimant, host)
		if len(before) > 1 || len(after) > 1 { // a name that an equal file hides is not among the links
			f.tx.news.Changes.Files = append(f.tx.news.Changes.Files, claimant.file)
		}
		_, note := claimant.openNote()
		f.setListed(claimant, note || host == claimant.id && (i > 0 || orphaned))
	}
}

// byClaim puts directories before files, and then the later move first.
func byClaim(a, b *entry) int {
	if aDir := a.kind == Directory; aDir != (b.kind == Directory) {
		if aDir {
			return -1
		}
		return 1
	}
	return cmp.Or(b.place().Stamp.Compare(a.place().Stamp), b.id.Compare(a.id))
}

func merges(a, b *entry) bool {
	return a.kind == Directory && b.kind == Directory && a.whereMade() && b.whereMade()
}

func (f *Folder) isDirectory(id NodeID) bool { return id == crdt.Root || f.entry(id).kind == Directory }

func (f *Folder) storeSlot(slot Name, before, after []*entry) {
	ids := make([]byte, 0, idBytes*len(after))
	for _, e := range after {
		ids = appendID(ids, e.id)
	}
	if len(ids) == 0 {
		f.remove(slotKey(slot))
	} else {
		f.set(slotKey(slot), ids)
	}
	if slot.Name == "" || len(before) > 0 && len(after) > 0 && before[0] == after[0] {
		return
	}
	dir := f.editDirectory(slot.Dir)
	dir.count(before, -1)
	dir.count(after, 1)
	changes := &f.tx.news.Changes
	changes.Names = append(changes.Names, slot)
	for _, guest := range dir.guests {
		changes.Names = append(changes.Names, Name{guest, slot.Name})
		f.tx.announce = true
	}
}

func (dir *directory) count(claimants []*entry, step int64) {
	if len(claimants) > 0 {
		dir.names += step
		if claimants[0].kind == Directory {
			dir.subdirs += step
		}
	}
}

// setHost has e's children indexed under another directory.
func (f *Folder) setHost(e *entry, host NodeID) {
	old := e.hostID()
	if old == host {
		return
	}
	for _, child := range f.children(e) {
		f.replace(child)
	}
	if old != e.id {
		dir := f.editDirectory(old)
		dir.guests = slices.DeleteFunc(dir.guests, func(id NodeID) bool { return id == e.id })
	}
	e.host = NodeID{}
	if host != e.id {
		e.host = host
		dir := f.editDirectory(host)
		dir.guests = append(dir.guests, e.id)
		f.eachKey(idKey(slotTable, host), func(key string) {
			if name := key[1+idBytes:]; name != "" {
				f.tx.news.Changes.Names = append(f.tx.news.Changes.Names, Name{e.id, name})
			}
		})
	}
	f.tx.news.Changes.Files = append(f.tx.news.Changes.Files, e.id)
	f.keep(e)
}

// children returns the indexed entries whose move in force puts them in dir.
func (f *Folder) children(dir *entry) []*entry {
	host := dir.hostID()
	if d := f.directory(host); d.names == 0 && len(d.guests) == 0 {
		return nil
	}
	var children []*entry
	f.scan(idKey(slotTable, host), "", func(_ string, ids []byte) bool {
		for _, e := range f.entries(ids) {
			if e.place().Parent == dir.id {
				children = append(children, e)
			}
		}
		return true
	})
	return children
}

// dateDirectories gives the directories that e left and entered its move's time.
func (f *Folder) dateDirectories(e *entry, was Name) {
	place := e.place()
	if e.placedBy.IsZero() && len(e.node.Moves()) > 1 {
		was.Dir = e.node.Moves()[1].Parent
	}
	e.placedBy = place.Stamp
	move := moment{place.Stamp, e.detail(place.Stamp).at}
	for _, id := range [...]NodeID{was.Dir, e.slot.Dir} {
		if id.IsZero() || !f.isDirectory(id) {
			continue
		}
		if move.stamp.Compare(f.directory(id).changed.stamp) > 0 {
			f.editDirectory(id).changed = move
			f.tx.news.Changes.Files = append(f.tx.news.Changes.Files, id)
		}
	}
}

// indexFile lists the versions that may be in conflict, and has a file with no
// name and no unseen work reclaimed.
func (f *Folder) indexFile(x *file) {
	var listed []Stamp
	if len(x.heads) > 1 || !f.named(x) {
		for _, v := range x.heads {
			listed = append(listed, v.stamp)
		}
	}
	if !slices.Equal(listed, x.listed) {
		for _, stamp := range x.listed {
			f.remove(conflictKey(NodeID(stamp), fileTable))
		}
		for _, stamp := range listed {
			f.set(conflictKey(NodeID(stamp), fileTable), appendID(nil, x.id))
		}
		x.listed = listed
		f.keep(x)
	}
	if x.exists() && !f.named(x) && !x.unseenVersion() && x.id != crdt.Root {
		f.setDue(x, atOnce)
		f.oweAck(x)
	} else {
		f.setDue(x, 0)
	}
}

func (f *Folder) setListed(e *entry, listed bool) {
	if e.listed == listed {
		return
	}
	if e.listed = listed; listed {
		f.set(conflictKey(e.id, entryTable), present())
	} else {
		f.remove(conflictKey(e.id, entryTable))
	}
	f.listLink(e)
	f.keep(e)
}
