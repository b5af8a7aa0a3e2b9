package folder

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/wire"
)

// ErrGap says that a batch depends on changes that have not arrived.
var ErrGap = errors.New("earlier changes are missing")

// Merge applies a whole batch, and then repairs and indexes it, in one transaction.
func (f *Folder) Merge(parts ...Part) error {
	return f.merge(false, func(yield func(Part, error) bool) {
		for _, p := range parts {
			if !yield(p, nil) {
				return
			}
		}
	})
}

// MergeInPieces is Merge for a batch too large for memory. It commits as it
// goes, and adopts the sender's vector last. After a crash or an error the
// caller must repeat it with the same batch.
func (f *Folder) MergeInPieces(parts iter.Seq2[Part, error]) error { return f.merge(true, parts) }

func (f *Folder) merge(piecewise bool, parts iter.Seq2[Part, error]) error {
	return f.change(func() error {
		f.tx.announce, f.tx.merging, f.tx.piecewise = true, true, piecewise
		interrupted := piecewise && f.get(piecesKey) != nil
		if piecewise {
			f.set(piecesKey, present())
		}
		batch, sent, err := f.mergeParts(parts)
		if err != nil {
			return err
		}
		if sent != nil {
			f.dropReclaimed(sent)
		}
		if interrupted { // what was queued for repair and the index is lost
			f.unindexAll()
		}
		f.tx.merging = false
		if f.settle(); piecewise {
			f.remove(piecesKey)
		}
		f.raiseFloor(batch.floor)
		for _, origin := range slices.Sorted(maps.Keys(batch.gives.Since(f.ledger.vector))) {
			f.advance(origin, batch.gives[origin])
			f.outbox.advancedAfter[origin] = true
		}
		return nil
	})
}

// mergeParts returns the batch's first part, and the keys of all its records if
// those missing from it must be dropped here.
func (f *Folder) mergeParts(parts iter.Seq2[Part, error]) (batch Part, sent map[string]bool, _ error) {
	ended := false
	for p, err := range parts {
		if err != nil {
			return batch, nil, err
		}
		if ended || p.First == batch.First {
			return batch, nil, fmt.Errorf("%w: the parts of a batch are out of order", wire.ErrMalformed)
		}
		if ended = p.Last; p.First {
			if err := f.Admits(p); err != nil {
				return batch, nil, err
			}
			if batch, f.tx.gives = p, p.gives; len(p.floor) > 0 && len(f.ledger.vector) > 0 {
				sent, f.tx.senderHas = map[string]bool{}, p.gives
			}
		}
		f.observe(p.latest)
		for _, r := range p.records {
			if sent != nil {
				sent[r.key] = true
			}
			f.mergeRecord(r)
			f.spill()
		}
	}
	if !ended {
		return batch, nil, fmt.Errorf("%w: a batch has no last part", wire.ErrMalformed)
	}
	return batch, sent, nil
}

// Admits says why the batch that starts with this part cannot be merged now.
func (f *Folder) Admits(first Part) error {
	if me := f.config.Origin; first.gives[me] > f.ledger.vector[me] {
		return fmt.Errorf("%w: a peer claims changes of this device that it never made", wire.ErrMalformed)
	}
	if !f.ledger.vector.Covers(first.needs) {
		return ErrGap
	}
	return nil
}

func (f *Folder) mergeRecord(r received) {
	if r.dots.coveredBy(f.ledger.vector) {
		return // held already, or reclaimed
	}
	id := idAt(r.key[1:])
	switch {
	case r.entry != nil:
		f.mergeEntry(f.entry(id), r.entry, r.dots)
	case r.file != nil:
		f.mergeFile(f.file(id), r.file, r.dots)
	case r.past != nil:
		p := f.addPast(id, *r.past, f.file(id).holds(r.past.content))
		f.setDots(p, r.dots)
		f.keep(p)
	default:
		f.mergeFact(f.fact(r.key[1:]), *r.fact, r.dots)
	}
}

func (f *Folder) mergeEntry(e *entry, s *entryState, theirs dots) {
	if e.exists() && (e.kind != s.kind || e.file != s.file) {
		return // what an entry names never changes
	}
	var mine, other []byte
	if e.exists() {
		sent := entry{id: e.id, file: s.file, kind: s.kind, node: crdt.NewNode(e.id), details: s.details}
		f.cache.tree.Restore(sent.node, s.moves, s.marks)
		mine, other = e.encodeShared(), sent.encodeShared()
	}
	wasPurged := e.flagged(e.place(), purged)
	f.link(e, s.file, s.kind)
	if f.outdated(e) {
		f.cache.tree.Restore(e.node, nil, nil)
		e.details = nil
	}
	for _, m := range s.moves {
		f.fail(f.cache.tree.Merge(m))
	}
	f.cache.tree.MergeUndo(crdt.Undo{Node: e.id, Moves: s.marks})
	e.mergeDetails(s.details...)
	f.joinDots(e, mine, other, theirs, e.due != 0)
	f.changed(e)
	if x := f.file(e.file); x.links.any() {
		f.namesChanged(x) // another of its names may have to come back
	}
	if mine != nil && !wasPurged && e.flagged(e.place(), purged) {
		f.happen(happening{action: Purged, entry: e.id, when: moment{Stamp{Time: f.ledger.latest, Origin: theirs[0].origin}, f.config.Now()}})
	}
	f.spotClone(e.lastMove())
}

func (f *Folder) mergeFile(x *file, s *fileState, theirs dots) {
	if x.exists() && x.kind != s.kind {
		return // a file's kind never changes
	}
	var mine, other []byte
	if x.exists() {
		mine, other = x.encodeShared(), s.encodeShared()
	}
	before, attributes := x.snapshot(), x.lastChange()
	first := f.firstEntry(x)
	reclaimable := x.due != 0 || x.links.deleted > 0 || first != nil && first.due != 0
	if f.outdated(x) {
		x.fileState = fileState{}
	}
	x.merge(s)
	f.trackContent(x, before)
	f.joinDots(x, mine, other, theirs, reclaimable)
	if mine == nil {
		f.recallDelete(x, f.ledger.vector, f.tx.gives)
	}
	if was, is := before.current(), x.current(); was != nil && is != nil && was.stamp == is.stamp {
		f.namesChanged(x)
	} else {
		f.fileChanged(x)
	}
	for _, v := range x.heads {
		if made := (moment{v.stamp, v.at}); before.head(v.stamp) == nil && !v.blank && NodeID(v.stamp) != x.id {
			f.happen(happening{action: Edited, when: made, file: x.id})
			f.spotClone(made)
		}
	}
	if changed := x.lastChange(); changed != attributes {
		f.noteFile(x, Changed, changed)
	} else if mine != nil || x.id == crdt.Root || first != nil && !first.placedBy.IsZero() {
		f.noteFile(x, Edited, moment{})
	}
}

func (f *Folder) mergeFact(t *fact, sent register[string], theirs dots) {
	if !t.exists() || !t.beats(&sent) {
		t.register = sent
		f.setDots(t, theirs)
		f.keep(t)
		clear(f.cache.authors)
		f.tx.news.Facts = f.tx.news.Facts || !reservedFact(t.name)
	}
}

// outdated reports whether the sender has seen all of r. What it sends then
// replaces r: anything that lacks, the sender has reclaimed.
func (f *Folder) outdated(r record) bool {
	h := r.meta()
	return f.tx.senderHas != nil && len(h.dots) > 0 && !h.touched && h.dots.coveredBy(f.tx.senderHas)
}

// joinDots gives a merged record dots that stand for its state, given the two
// states that went in; mine is nil if it is new here.
//
// Some replica may have reclaimed a deleted record, and then holds only what
// was just sent. If this one knows more, it sends the record again.
func (f *Folder) joinDots(r record, mine, other []byte, theirs dots, reclaimable bool) {
	f.keep(r)
	if mine == nil {
		f.setDots(r, theirs)
		return
	}
	merged := r.encodeShared()
	if bytes.Equal(merged, other) {
		f.setDots(r, theirs)
		return
	}
	if !bytes.Equal(merged, mine) {
		f.setDots(r, r.meta().dots.union(theirs))
	}
	if reclaimable {
		f.touch(r)
		if e, isEntry := r.(*entry); isEntry {
			f.touch(f.file(e.file))
		}
	}
}

// spotClone notices a change made under this device's key, elsewhere, since Open.
func (f *Folder) spotClone(change moment) {
	if origin := change.stamp.Origin; origin != f.config.Origin && change.at > f.opened && f.author(origin).device == f.config.Device {
		f.cloned = true
	}
}
