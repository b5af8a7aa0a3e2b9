// Package fsck verifies a replica's tree, and compares its index with its records.
package fsck

import (
	"fmt"
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
)

// maxProblems bounds the report of Check.
const maxProblems = 1000

type inspection struct {
	tx       *txn.Tx
	index    *index.Index
	views    *view.Views
	problems []string
	progress func(done int)
	done     int
}

// Check returns a sentence for each problem. It calls progress, if that is not
// nil, with the number of keys read.
func Check(tx *txn.Tx, ix *index.Index, views *view.Views, progress func(done int)) []string {
	in := inspection{tx: tx, index: ix, views: views, progress: progress}
	in.each(record.EntryTable, func(key string) { in.checkEntry(tx.Entry(record.KeyID(key))) })
	in.each(record.FileTable, func(key string) { in.checkFile(tx.File(record.KeyID(key))) })
	in.each(record.PastTable, func(key string) { in.checkDots(tx.Record(key)) })
	in.each(record.FactTable, func(key string) { in.checkDots(tx.Record(key)) })
	in.each(record.DotTable, in.checkDot)
	in.each(record.SlotTable, in.checkSlot)
	in.each(record.DirTable, func(key string) { in.checkCounts(record.KeyID(key)) })
	in.each(record.TrashTable, func(key string) {
		in.require(tx.Entry(record.LastID(key)).TrashKey == key, folder.NodeID{}, "the trash lists something that is not in it")
	})
	return in.problems
}

func (in *inspection) each(table string, check func(key string)) {
	in.tx.EachKey(table, func(key string) {
		check(key)
		if in.done++; in.done%1024 == 0 && in.progress != nil {
			in.progress(in.done)
		}
		in.tx.Begin() // bounds the cache
	})
}

func (in *inspection) require(holds bool, entry folder.NodeID, problem string) {
	if holds || len(in.problems) >= maxProblems {
		return
	}
	if !entry.IsZero() {
		problem = fmt.Sprintf("%q (%s) %s", in.views.Paths.OfEntry(entry), entry, problem)
	}
	in.problems = append(in.problems, problem)
}

func (in *inspection) has(key string) bool { return key == "" || in.tx.Get(key) != nil }

func (in *inspection) checkEntry(e *record.Entry) {
	if in.require(e.Exists(), e.ID, "is indexed but has no record"); !e.Exists() {
		return
	}
	in.checkDots(e)
	parent, live, placed := e.Place().Parent, in.index.Live(e), !e.Slot.Dir.IsZero()
	in.require(!e.IsDir() || !in.tx.Tree().Within(parent, e.ID), e.ID, "is inside itself")
	in.require(!live || record.Fixed(parent) || !in.tx.Entry(parent).Deleted(), e.ID, "is inside a deleted directory")
	in.require(e.IsLocal() || !folder.IsLocal(parent) && !folder.IsLocal(e.File), e.ID, "is shared, but depends on something local")
	in.require(in.has(e.BuriedKey), e.ID, "would not come back with its directory")
	in.require(e.LinkKey == index.LinkKey(e) && in.has(e.LinkKey), e.ID, "is not among its file's names")
	in.require(e.Slot == in.index.SlotOf(e), e.ID, "is indexed at the wrong place")
	in.require(!placed || slices.Contains(in.index.Claimants(e.Slot), e), e.ID, "is missing from its directory")
	in.require(e.Slot.Name == "" || in.tx.Directory(e.Slot.Dir).Names > 0, e.ID, "is in a directory that counts as empty")
	in.require(e.Listed == in.has(index.ListedEntryKey(e.ID)), e.ID, "is wrong in the index of conflicts")
	in.require(e.Listed || !live || placed, e.ID, "is missing from _conflicts")
	in.require(e.Deleted() == (e.Due != 0) && in.has(e.TrashKey), e.ID, "is wrong in the index of the trash")
}

func (in *inspection) checkFile(x *record.File) {
	if x.Exists() {
		in.checkDots(x)
	}
	var counted record.HardLinks
	in.tx.Scan(record.IDKey(record.LinkTable, x.ID), "", func(key string, _ []byte) bool {
		e := in.tx.Entry(record.LastID(key))
		in.require(e.LinkKey == key, e.ID, "is listed as a name of another file")
		index.CountLink(&counted, key, 1)
		return true
	})
	in.require(counted.Live == x.Links.Live && counted.Deleted == x.Links.Deleted && counted.Local == x.Links.Local, x.ID, "has the wrong count of hard links")
	for _, it := range in.views.Items.Losers(x) {
		in.require(in.has(index.ListedVersionKey(it.Version.Stamp)), x.ID, "has a version that is missing from _conflicts")
	}
}

func (in *inspection) checkDots(r record.Record) {
	dots, key := r.Meta().Dots, r.Key()
	if record.IsLocal(r) {
		in.require(len(dots) == 0, folder.NodeID{}, fmt.Sprintf("the local record %q would be sent to other devices", key))
	} else if len(dots) == 0 || slices.ContainsFunc(dots, func(d folder.Dot) bool { return string(in.tx.Get(record.DotKey(d))) != key }) {
		in.require(false, folder.NodeID{}, fmt.Sprintf("the record %q would not be sent to other devices", key))
	}
}

func (in *inspection) checkDot(key string) {
	named := string(in.tx.Get(key))
	matches := named != "" && slices.ContainsFunc(in.tx.Record(named).Meta().Dots, func(d folder.Dot) bool { return record.DotKey(d) == key })
	in.require(matches, folder.NodeID{}, "the index of changes lists a record that is gone")
}

func (in *inspection) checkSlot(key string) {
	slot := record.SlotOf(key)
	claimants := in.index.Claimants(slot)
	if !slices.IsSortedFunc(claimants, index.ByClaim) {
		in.require(false, slot.Dir, fmt.Sprintf("shows the wrong %q", slot.Name))
	}
	for _, e := range claimants {
		in.require(e.Slot == slot, e.ID, "is listed in a directory that it has left")
	}
}

func (in *inspection) checkCounts(id folder.NodeID) {
	var counted record.Directory
	prefix := record.IDKey(record.SlotTable, id)
	in.tx.Scan(prefix, prefix+index.FirstName, func(_ string, ids []byte) bool {
		counted.Count(in.tx.Entries(ids), 1)
		return true
	})
	dir := in.tx.Directory(id)
	in.require(dir.Names == counted.Names && dir.Subdirs == counted.Subdirs, id, "has the wrong count of names")
}
