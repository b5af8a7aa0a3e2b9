package index

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Clear drops the index and queues every record, as if it had just arrived. The
// retention of trash and history starts again. It commits as it goes, so the
// transaction must allow pieces.
func (ix *Index) Clear() {
	tx := ix.tx
	for _, table := range []string{
		record.SlotTable, record.DirTable, record.ConflictTable, record.TrashTable, record.LinkTable, record.DueTable, record.DotTable,
		record.RulesTable, record.BuriedTable,
	} {
		tx.CommitPiece()
		tx.EachKey(table, tx.Remove)
	}
	tx.CommitPiece()
	for _, table := range []string{record.FileTable, record.EntryTable, record.PastTable, record.FactTable} {
		tx.EachKey(table, func(key string) {
			ix.requeue(tx.Record(key))
			tx.Spill()
		})
	}
}

func (ix *Index) requeue(r record.Record) {
	h := r.Meta()
	dots := h.Dots
	h.Dots, h.Due = nil, 0
	ix.tx.SetDots(r, dots)
	switch r := r.(type) {
	case *record.File:
		r.Links, r.Listed = record.HardLinks{}, nil
		ix.files = append(ix.files, r.ID)
		if r.Kind == folder.Directory {
			ix.Dated(r.ID)
		}
	case *record.Entry:
		if !r.Slot.Dir.IsZero() {
			ix.tx.SetClaimants(r.Slot, []*record.Entry{r}, nil) // it may not get that name back
		}
		r.Placement = record.Placement{PlacedBy: r.PlacedBy}
		if r.Exists() {
			ix.EntryAdded(r)
			ix.EntryChanged(r)
		}
		if r.IsDir() && r.Place().Parent != crdt.Root {
			ix.tx.Tree().Recheck(r.ID)
		}
	case *record.Past:
		ix.tx.SetDue(r, ix.tx.DueNow())
	}
}
