package merge

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/local"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/wants"
)

// Reclaimer drops expired history, and deleted records that every member has
// acknowledged. An acknowledgement is a fact, so it arrives after all that its
// author did before: nothing that could bring the entry back is still on its way.
type Reclaimer struct {
	tx     *txn.Tx
	index  *index.Index
	wants  *wants.Tracker
	keeper *local.Keeper
}

// NewReclaimer returns the reclaimer of a replica.
func NewReclaimer(tx *txn.Tx, ix *index.Index, w *wants.Tracker, keeper *local.Keeper) *Reclaimer {
	return &Reclaimer{tx, ix, w, keeper}
}

// pass is one look at what is due.
type pass struct {
	acks   map[folder.DeviceID]folder.Vector
	floor  folder.Vector // covers what it has dropped
	result folder.Reclaimed
}

func (r *Reclaimer) newPass(members []folder.DeviceID) *pass {
	p := &pass{acks: map[folder.DeviceID]folder.Vector{}, floor: folder.Vector{}}
	for _, device := range members {
		if device != r.tx.Config.Device {
			p.acks[device] = r.tx.Acknowledged(device)
		}
	}
	return p
}

// stable reports whether all members have a record, and notes those that have not.
func (p *pass) stable(rec record.Record) bool {
	stable := true
	for device, ack := range p.acks {
		if !rec.Meta().Dots.CoveredBy(ack) {
			stable = false
			if i, found := slices.BinarySearch(p.result.HeldBy, device); !found {
				p.result.HeldBy = slices.Insert(p.result.HeldBy, i, device)
			}
		}
	}
	return stable
}

// due returns up to limit records that are due, from a cursor on, and the cursor after them.
func (r *Reclaimer) due(before folder.Time, from folder.Cursor, limit int) (records []record.Record, next folder.Cursor) {
	r.tx.Scan(record.DueTable, string(from), func(key string, _ []byte) bool {
		due, recordKey := record.SplitDueKey(key)
		if recordKey == "" || due > max(before, record.AtOnce) {
			return false
		}
		if records = append(records, r.tx.Record(recordKey)); len(records) == limit {
			next = folder.Cursor(key + "\x00")
		}
		return next == ""
	})
	return records, next
}

// Reclaim drops some of what is due, and returns the cursor to go on from, or the
// zero Cursor at the end.
func (r *Reclaimer) Reclaim(what folder.Reclaiming, from folder.Cursor) (folder.Reclaimed, folder.Cursor) {
	const page = 512
	p := r.newPass(what.Members)
	records, next := r.due(what.Before, from, page)
	for _, rec := range records {
		r.reclaim(p, rec)
	}
	r.tx.RaiseFloor(p.floor)
	return p.result, next
}

// HeldBy returns members whose acknowledgement something due is waiting for.
func (r *Reclaimer) HeldBy(what folder.Reclaiming) []folder.DeviceID {
	const sample = 64
	p := r.newPass(what.Members)
	records, _ := r.due(what.Before, "", sample)
	for _, rec := range records {
		if _, isPast := rec.(*record.Past); !isPast {
			p.stable(rec)
		}
	}
	return p.result.HeldBy
}

func (r *Reclaimer) reclaim(p *pass, rec record.Record) {
	switch rec := rec.(type) {
	case *record.Past:
		if rec.Known {
			r.dropPast(rec)
			p.result.Records++
		}
	case *record.Entry:
		if x := r.tx.File(rec.File); rec.Deleted() && rec.IsLocal() {
			r.keeper.Drop(rec)
			p.result.Records++
		} else if rec.Deleted() && p.stable(rec) && p.stable(x) {
			rec.Dots.AddTo(p.floor)
			r.dropEntry(rec)
			p.result.Records++
			r.reclaim(p, x)
		}
	case *record.File:
		if rec.Exists() && !r.index.Links.Named(rec) && !rec.UnseenVersion() && p.stable(rec) {
			rec.Dots.AddTo(p.floor)
			r.dropFile(rec)
			p.result.Records++
		}
	}
}

func (r *Reclaimer) dropEntry(e *record.Entry) {
	r.index.Forget(e)
	r.unlist(e)
}

func (r *Reclaimer) dropFile(x *record.File) {
	r.keeper.Detach(x, x.Shown())
	if len(x.Seen) > 0 {
		for _, p := range r.tx.Pasts(x.ID) {
			r.dropPast(p)
		}
	}
	before := wants.Remember(x)
	x.FileState = record.FileState{}
	r.wants.Follow(x, before)
	r.unlist(x)
	r.index.FileChanged(x)
}

func (r *Reclaimer) dropPast(p *record.Past) {
	r.wants.ForgetPast(p)
	r.unlist(p)
}

// unlist has a record neither sent nor reclaimed again.
func (r *Reclaimer) unlist(rec record.Record) {
	r.tx.SetDots(rec, nil)
	r.tx.SetDue(rec, 0)
}
