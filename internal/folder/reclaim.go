package folder

import (
	"slices"
)

// A deleted record is dropped once every member has acknowledged it. An
// acknowledgement is a fact, so it arrives after all that its author did before:
// nothing that could bring the entry back is still on its way.

// Reclaimed says what Reclaim did.
type Reclaimed struct {
	Records int
	HeldBy  []DeviceID // members that have not acknowledged something that is due
}

// Reclaiming says what may be reclaimed.
type Reclaiming struct {
	Members []DeviceID
	// Before is when trash and history must have reached this device to be dropped.
	Before Time
}

// oweAck notes that this device has not acknowledged a deleted record.
func (f *Folder) oweAck(r record) {
	if f.ledger.ackDue || !r.meta().touched && r.meta().dots.coveredBy(f.acknowledged(f.config.Device)) {
		return
	}
	f.ledger.ackDue, f.tx.news.AckDue = true, true
	f.set(ackDueKey, present())
}

// AckDue reports whether Acknowledge has something to say.
func (f *Folder) AckDue() bool { return f.ledger.ackDue }

// Acknowledge tells the other members which deletes this device has seen, if
// there are new ones.
func (f *Folder) Acknowledge() error {
	return f.change(func() error {
		if f.ledger.ackDue {
			f.setFact(ackPrefix+string(f.config.Device), f.ledger.vector.Encode())
			f.remove(ackDueKey)
			f.ledger.ackDue = false
		}
		return nil
	})
}

// acknowledged returns what a device has said it has. A bad value says nothing.
func (f *Folder) acknowledged(device DeviceID) Vector {
	v, _ := DecodeVector([]byte(f.fact(ackPrefix + string(device)).value))
	return v
}

// reclaimer is one pass over what is due.
type reclaimer struct {
	acks   map[DeviceID]Vector
	result Reclaimed
}

func (f *Folder) newReclaimer(members []DeviceID) *reclaimer {
	r := &reclaimer{acks: map[DeviceID]Vector{}}
	for _, device := range members {
		if device != f.config.Device {
			r.acks[device] = f.acknowledged(device)
		}
	}
	return r
}

// stable reports whether all members have a record, and notes those that have not.
func (r *reclaimer) stable(rec record) bool {
	stable := true
	for device, ack := range r.acks {
		if !rec.meta().dots.coveredBy(ack) {
			stable = false
			if i, found := slices.BinarySearch(r.result.HeldBy, device); !found {
				r.result.HeldBy = slices.Insert(r.result.HeldBy, i, device)
			}
		}
	}
	return stable
}

// dueKeys returns up to limit keys of dueTable that are due, from a cursor on.
func (f *Folder) dueKeys(before Time, from Cursor, limit int) (keys []string) {
	f.scan(dueTable, string(from), func(key string, _ []byte) bool {
		if len(key) <= dueKeyBytes || Time(uintAt(key[len(dueTable):])) > max(before, atOnce) {
			return false
		}
		keys = append(keys, key)
		return len(keys) < limit
	})
	return keys
}

const dueKeyBytes = len(dueTable) + 8 // before the record's key

// Reclaim drops some of what is due, and returns the cursor to go on from, or
// the zero Cursor at the end.
func (f *Folder) Reclaim(what Reclaiming, from Cursor) (result Reclaimed, next Cursor, err error) {
	const page = 512
	err = f.change(func() error {
		r, floor := f.newReclaimer(what.Members), Vector{}
		keys := f.dueKeys(what.Before, from, page)
		for _, key := range keys {
			f.reclaim(r, f.record(key[dueKeyBytes:]), floor)
		}
		f.raiseFloor(floor)
		if result = r.result; len(keys) == page {
			next = Cursor(keys[page-1] + "\x00")
		}
		return nil
	})
	return result, next, err
}

// HeldBy returns members whose acknowledgement something due is waiting for.
func (f *Folder) HeldBy(what Reclaiming) ([]DeviceID, error) {
	const sample = 64
	return view(f, func() ([]DeviceID, error) {
		r := f.newReclaimer(what.Members)
		for _, key := range f.dueKeys(what.Before, "", sample) {
			if rec := f.record(key[dueKeyBytes:]); key[dueKeyBytes:][:1] != pastTable {
				r.stable(rec)
			}
		}
		return r.result.HeldBy, nil
	})
}

func (f *Folder) reclaim(r *reclaimer, rec record, floor Vector) {
	switch rec := rec.(type) {
	case *past:
		if rec.known {
			f.dropPast(rec)
			r.result.Records++
		}
	case *entry:
		if x := f.file(rec.file); rec.deleted() && r.stable(rec) && r.stable(x) {
			rec.dots.addTo(floor)
			f.dropEntry(rec)
			r.result.Records++
			f.reclaim(r, x, floor)
		}
	case *file:
		if rec.exists() && !f.named(rec) && !rec.unseenVersion() && r.stable(rec) {
			rec.dots.addTo(floor)
			f.dropFile(rec)
			r.result.Records++
		}
	}
}

func (f *Folder) raiseFloor(floor Vector) {
	if !f.ledger.floor.Covers(floor) {
		f.ledger.floor.Join(floor)
		f.set(floorKey, f.ledger.floor.Encode())
	}
}

// dropReclaimed ends a batch of all the sender's records. What the sender has
// seen and did not send, it has reclaimed. Work that it has not seen stays, and
// appears in _conflicts if its entry or its directory goes.
func (f *Folder) dropReclaimed(sent map[string]bool) {
	f.eachKey(entryTable, func(key string) {
		if id := idAt(key[1:]); !sent[key] && f.outdated(f.entry(id)) {
			f.dropEntry(f.entry(id))
			f.spill()
		}
	})
	f.eachKey(fileTable, func(key string) {
		id := idAt(key[1:])
		if sent[key] {
			return
		}
		switch x := f.file(id); {
		case !f.outdated(x):
			f.recallDelete(x, f.tx.senderHas, f.ledger.vector)
		case f.isDirectory(id): // unsent work has kept its entry, which needs its mode and owner
			f.touch(x)
		default:
			f.dropFile(x)
		}
		f.spill()
	})
}

// recallDelete is for a file that one replica lacks and another has changed. If
// the first has all of an origin's changes, it has had that origin's versions of
// the file, and has reclaimed them: they were deleted, and are not unseen work.
func (f *Folder) recallDelete(x *file, lacker, holder Vector) {
	for i := range x.heads {
		v := &x.heads[i]
		movedHere := NodeID(v.stamp) == x.id // out of another file, perhaps much later
		if origin := v.stamp.Origin; !v.unlinked && !movedHere && lacker[origin] > 0 && lacker[origin] >= holder[origin] {
			v.unlinked = true
			f.touch(x)
			f.fileChanged(x)
		}
	}
}

func (f *Folder) dropEntry(e *entry) {
	if e.kind == Directory {
		if dir := f.editDirectory(e.id); dir.names > 0 {
			f.scan(idKey(slotTable, e.id), "", func(_ string, ids []byte) bool {
				for _, orphan := range f.entries(ids) {
					f.replace(orphan)
				}
				return true
			})
		}
		f.editDirectory(e.id).changed = moment{}
	}
	if !e.slot.Dir.IsZero() {
		f.leaveSlot(e) // while its kind still says how it was counted
	}
	f.cache.tree.Restore(e.node, nil, nil)
	e.kind, e.details = 0, nil
	f.setDots(e, nil)
	f.setDue(e, 0)
	f.keep(e)
	f.replace(e)
	f.indexLink(e)

	x := f.file(e.file)
	f.namesChanged(x)
	f.noteFile(x, Changed, moment{})
	f.tx.announce = f.tx.announce || f.liveLinks(x) > 0
}

func (f *Folder) dropFile(x *file) {
	if len(x.seen) > 0 {
		for _, stamp := range f.pastStamps(x.id) {
			f.dropPast(f.past(x.id, stamp))
		}
	}
	before := x.snapshot()
	x.fileState = fileState{}
	f.trackContent(x, before)
	f.setDots(x, nil)
	f.setDue(x, 0)
	f.keep(x)
	f.fileChanged(x)
	f.noteFile(x, Changed, moment{})
}

func (f *Folder) dropPast(p *past) {
	f.unwant(wantKey(wantedLater, p.file, p.version.stamp))
	p.known = false
	f.setDots(p, nil)
	f.setDue(p, 0)
	f.keep(p)
}
