package folder

import (
	"fmt"
	"slices"

	"github.com/movefs/movefs/crdt"
)

// maxProblems bounds the report of Check.
const maxProblems = 1000

type inspection struct {
	*Folder
	problems []string
	progress func(done int)
	done     int
}

// Check verifies the tree and compares the index with the records. It returns a
// sentence for each problem, and calls progress with the number of keys read.
func (f *Folder) Check(progress func(done int)) ([]string, error) {
	return view(f, func() ([]string, error) {
		in := inspection{Folder: f, progress: progress}
		in.each(entryTable, func(key string) { in.checkEntry(f.entry(idAt(key[1:]))) })
		in.each(fileTable, func(key string) { in.checkFile(f.file(idAt(key[1:]))) })
		in.each(pastTable, func(key string) { in.checkDots(f.record(key)) })
		in.each(factTable, func(key string) { in.checkDots(f.record(key)) })
		in.each(dotTable, in.checkDot)
		in.each(slotTable, in.checkSlot)
		in.each(dirTable, func(key string) { in.checkCounts(idAt(key[1:])) })
		in.each(trashTable, func(key string) {
			in.require(f.entryEnding(key).trashKey == key, NodeID{}, "the trash lists something that is not in it")
		})
		return in.problems, nil
	})
}

func (in *inspection) each(table string, check func(key string)) {
	in.eachKey(table, func(key string) {
		check(key)
		if in.done++; in.done%1024 == 0 && in.progress != nil {
			in.progress(in.done)
		}
		in.begin()
	})
}

func (in *inspection) require(holds bool, entry NodeID, problem string) {
	if holds || len(in.problems) >= maxProblems {
		return
	}
	if !entry.IsZero() {
		problem = fmt.Sprintf("%q (%s) %s", in.pathOf(entry), entry, problem)
	}
	in.problems = append(in.problems, problem)
}

func (in *inspection) checkEntry(e *entry) {
	if in.require(e.exists(), e.id, "is indexed but has no record"); !e.exists() {
		return
	}
	in.checkDots(e)
	parent, tree := e.place().Parent, in.cache.tree
	if e.kind == Directory {
		in.require(!tree.Within(parent, e.id), e.id, "is inside itself")
	}
	in.require(!in.live(e) || fixed(parent) || !in.entry(parent).deleted(), e.id, "is inside a deleted directory")
	in.require(e.linkKey == e.wantedLinkKey() && (e.linkKey == "" || in.get(e.linkKey) != nil), e.id, "is not among its file's names")
	in.require(e.slot == in.slotOf(e), e.id, "is indexed at the wrong place")
	in.require(e.slot.Dir.IsZero() || slices.Contains(in.claimants(e.slot), e), e.id, "is missing from its directory")
	in.require(e.slot.Dir.IsZero() || e.slot.Name == "" || in.directory(e.slot.Dir).names > 0, e.id, "is in a directory that counts as empty")
	in.require(e.listed == (in.get(conflictKey(e.id, entryTable)) != nil), e.id, "is wrong in the index of conflicts")
	in.require(e.listed || !in.live(e) || !e.slot.Dir.IsZero(), e.id, "is missing from _conflicts")
	in.require(e.deleted() == (e.due != 0) && (e.trashKey == "" || in.get(e.trashKey) != nil), e.id, "is wrong in the index of the trash")
}

func (in *inspection) checkFile(x *file) {
	if x.exists() {
		in.checkDots(x)
	}
	var counted hardLinks
	in.scan(idKey(linkTable, x.id), "", func(key string, _ []byte) bool {
		e := in.entryEnding(key)
		in.require(e.linkKey == key, e.id, "is listed as a name of another file")
		counted.count(key, 1)
		return true
	})
	in.require(counted.live == x.links.live && counted.deleted == x.links.deleted, x.id, "has the wrong count of hard links")
	for _, it := range in.losers(x) {
		in.require(in.get(conflictKey(it.id, fileTable)) != nil, x.id, "has a version that is missing from _conflicts")
	}
}

func (in *inspection) checkDots(r record) {
	ds := r.meta().dots
	indexed := len(ds) > 0 && !slices.ContainsFunc(ds, func(d dot) bool { return string(in.get(dotKey(d))) != r.key() })
	in.require(indexed, NodeID{}, fmt.Sprintf("the record %q would not be sent to other devices", r.key()))
}

func (in *inspection) checkDot(key string) {
	named := string(in.get(key))
	matches := named != "" && slices.ContainsFunc(in.record(named).meta().dots, func(d dot) bool { return dotKey(d) == key })
	in.require(matches, NodeID{}, "the index of changes lists a record that is gone")
}

func (in *inspection) checkSlot(key string) {
	slot := Name{idAt(key[1:]), key[min(len(key), 1+idBytes):]}
	claimants := in.claimants(slot)
	in.require(slices.IsSortedFunc(claimants, byClaim), slot.Dir, fmt.Sprintf("shows the wrong %q", slot.Name))
	for _, e := range claimants {
		in.require(e.slot == slot, e.id, "is listed in a directory that it has left")
	}
}

func (in *inspection) checkCounts(id NodeID) {
	var counted directory
	prefix := idKey(slotTable, id)
	in.scan(prefix, prefix+firstName, func(_ string, ids []byte) bool {
		counted.count(in.entries(ids), 1)
		return true
	})
	dir := in.directory(id)
	in.require(dir.names == counted.names && dir.subdirs == counted.subdirs, id, "has the wrong count of names")
}

// Reindex builds the index anew from the records, and repairs the tree. If it
// fails it must be repeated before the folder is used.
func (f *Folder) Reindex() error {
	return f.change(func() error {
		f.tx.piecewise, f.tx.announce, f.tx.merging = true, true, true
		f.unindexAll()
		f.tx.merging = false
		f.settle()
		f.tx.happenings = nil
		return nil
	})
}

// unindexAll drops the index, and queues every record. It commits as it goes.
func (f *Folder) unindexAll() {
	f.commit()
	for _, table := range []string{slotTable, dirTable, conflictTable, trashTable, linkTable, dueTable, dotTable} {
		f.eachKey(table, f.remove)
		f.commit()
	}
	f.resetCache()
	for _, table := range []string{fileTable, entryTable, pastTable, factTable} {
		f.eachKey(table, func(key string) {
			f.unindex(f.record(key))
			f.spill()
		})
	}
}

// unindex has r indexed as if it had just arrived. Its retention starts again.
func (f *Folder) unindex(r record) {
	h := r.meta()
	ds := h.dots
	h.dots, h.due = nil, 0
	f.setDots(r, ds)
	f.keep(r)
	switch r := r.(type) {
	case *file:
		r.links, r.listed = hardLinks{}, nil
		f.tx.filesToIndex = append(f.tx.filesToIndex, r.id)
	case *entry:
		if !r.slot.Dir.IsZero() {
			f.tx.news.Changes.Names = append(f.tx.news.Changes.Names, r.slot)
		}
		r.slot, r.host, r.listed, r.trashKey, r.linkKey = Name{}, NodeID{}, false, "", ""
		if r.exists() {
			f.link(r, r.file, r.kind)
			f.changed(r)
			f.recheck(r)
		}
	case *past:
		f.setDue(r, f.dueNow())
	}
}

func (f *Folder) recheck(e *entry) {
	if e.kind == Directory && e.place().Parent != crdt.Root {
		f.cache.tree.Recheck(e.id)
	}
}
