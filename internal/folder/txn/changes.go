package txn

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Keep has the transaction store r. Call it after changing what stays on this
// device, or after merging another replica's state.
func (tx *Tx) Keep(r record.Record) {
	if h := r.Meta(); !h.Dirty {
		h.Dirty = true
		tx.change.Records = append(tx.change.Records, r)
	}
}

// Touch has the transaction store r and send it to the other replicas, unless it is local.
func (tx *Tx) Touch(r record.Record) {
	tx.Keep(r)
	r.Meta().Touched = true
}

// EditDirectory is Directory for a caller that changes it.
func (tx *Tx) EditDirectory(id folder.NodeID) *record.Directory {
	dir := tx.Directory(id)
	if !dir.Dirty {
		dir.Dirty, tx.wrote = true, true
		tx.change.Directories = append(tx.change.Directories, dir)
	}
	return dir
}

// SetClaimants replaces the entries that claim a name. The first keeps it.
func (tx *Tx) SetClaimants(slot folder.Name, before, after []*record.Entry) {
	ids := make([]byte, 0, record.IDBytes*len(after))
	for _, e := range after {
		ids = record.AppendID(ids, e.ID)
	}
	tx.Set(record.SlotKey(slot), ids)
	if change := (NameChange{slot, first(before), first(after)}); change.Was != change.Is && slot.Name != "" {
		tx.change.Names = append(tx.change.Names, change)
	}
}

func first(claimants []*record.Entry) *record.Entry {
	if len(claimants) == 0 {
		return nil
	}
	return claimants[0]
}

// SetDots replaces r's dots, in the index of changes too.
func (tx *Tx) SetDots(r record.Record, next folder.Dots) {
	h := r.Meta()
	for _, d := range h.Dots {
		if !slices.Contains(next, d) {
			tx.Remove(record.DotKey(d))
		}
	}
	for _, d := range next {
		if !slices.Contains(h.Dots, d) {
			tx.Set(record.DotKey(d), []byte(r.Key()))
		}
	}
	h.Dots = next
	tx.Keep(r)
}

// SetDue lists r for reclaiming, counted from the given time, or with 0 unlists it.
func (tx *Tx) SetDue(r record.Record, due folder.Time) {
	h := r.Meta()
	if h.Due == due {
		return
	}
	if h.Due != 0 {
		tx.Remove(record.DueKey(h.Due, r.Key()))
	}
	if due != 0 {
		tx.Set(record.DueKey(due, r.Key()), record.Present())
	}
	h.Due = due
	tx.Keep(r)
}

// DueNow is the due time of a record whose retention starts now. It is counted
// on this device's clock, so that another's wrong clock expires nothing here.
func (tx *Tx) DueNow() folder.Time { return max(tx.Config.Now(), record.AtOnce+1) }
