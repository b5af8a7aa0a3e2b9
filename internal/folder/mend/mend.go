// Package mend makes a replica whole again after its storage has lost keys, or
// has gone back to older values of some.
//
// Such a replica cannot tell which changes it still has, so it forgets its vector
// and claims none. That misleads nobody, and makes any member send it everything.
// It joins that batch with the records that it has left, and sends as new changes
// those that the member lacks.
package mend

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/folder/edit"
	"github.com/movefs/movefs/internal/folder/index"
	"github.com/movefs/movefs/internal/folder/merge"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/folder/txn"
	"github.com/movefs/movefs/internal/folder/view"
)

// Forget stages the removal of all that says how far a replica has come. The
// folder must be opened anew after the commit, and then needs Rebuild.
func Forget(storage folder.Storage) error {
	keys := []string{record.FloorKey, record.AckDueKey, record.PiecesKey}
	err := storage.Scan(record.VectorTable, record.VectorTable, func(key string, _ []byte) bool {
		keys = append(keys, key)
		return true
	})
	for _, key := range keys {
		storage.Delete(key)
	}
	return err
}

// Mender mends one replica. Its methods commit as they go, and may be repeated.
type Mender struct {
	tx     *txn.Tx
	index  *index.Index
	views  *view.Views
	editor *edit.Editor
	merger *merge.Merger
}

// New returns the mender of a replica.
func New(tx *txn.Tx, ix *index.Index, views *view.Views, editor *edit.Editor, merger *merge.Merger) *Mender {
	return &Mender{tx, ix, views, editor, merger}
}

func (m *Mender) eachRecord(visit func(record.Record)) {
	m.tx.AllowPieces()
	for _, table := range []string{record.EntryTable, record.FileTable, record.PastTable, record.FactTable} {
		m.tx.EachKey(table, func(key string) {
			visit(m.tx.Record(key))
			m.tx.Spill()
		})
	}
}

// Rebuild follows Forget. It sets the clock from the records, forgets which content
// had arrived, and drops the index, which repair then builds again.
func (m *Mender) Rebuild() {
	m.eachRecord(func(r record.Record) {
		switch r := r.(type) {
		case *record.Entry:
			m.tx.Clock.Observe(r.TopStamp())
		case *record.Fact:
			m.tx.Clock.Observe(r.Stamp)
		case *record.File:
			m.tx.Clock.Observe(r.NewestStamp())
			if len(r.Missing) > 0 || r.StandIn != nil {
				r.Missing, r.StandIn = nil, nil
				m.tx.Keep(r)
			}
		}
	})
	m.index.Clear()
}

// Announce follows the repair after Rebuild. It has _conflicts show each file whose
// names were all lost, and makes a first change. That puts this replica ahead of
// every other, so two that have both forgotten their vectors still ask each other.
func (m *Mender) Announce() {
	m.revive(func(x *record.File) bool { return !m.index.Links.Named(x) })
	me := m.tx.Config.Origin
	m.tx.SetFact(record.OriginFact(me), m.tx.Author(me).Encode())
}

// revive makes unseen work of the chosen files, unless their last name was deleted.
// A file that once had another name would otherwise count as deleted with that.
func (m *Mender) revive(chosen func(*record.File) bool) {
	m.tx.AllowPieces()
	m.tx.EachKey(record.FileTable, func(key string) {
		x := m.tx.File(record.KeyID(key))
		if v := x.Current(); v != nil && v.Unlinked && !v.Dropped() && chosen(x) {
			v.Unlinked = false
			m.tx.Keep(x)
			m.index.FileChanged(x)
		}
		m.tx.Spill()
	})
}

// Rejoin merges the first catch-up after Forget, which has all the sender's records,
// and sends again what the sender lacks. It returns the number that changed here.
func (m *Mender) Rejoin(parts merge.Parts) (changed int, err error) {
	var floor folder.Vector
	sent := map[string]bool{}
	changed, err = m.merger.Mend(func(yield func(batch.Part, error) bool) {
		for p, err := range parts {
			if p.First { // this replica is below any floor, and must drop nothing for that
				floor, p.Floor = p.Floor, nil
			}
			for _, r := range p.Records {
				sent[r.Key] = true
			}
			if !yield(p, err) {
				return
			}
		}
	})
	if err != nil {
		return 0, err
	}
	m.tx.RaiseFloor(floor)
	m.tx.CommitPiece()
	m.dropDuplicates()
	m.reissue(sent)
	return changed, nil
}

// StandAlone takes the place of Rejoin if no other member is left. A file that has
// lost all but a deleted name comes back under that.
func (m *Mender) StandAlone() {
	m.reissue(nil)
	m.revive(func(x *record.File) bool { return m.index.Links.CountLive(x) == 0 })
}

// reissue gives a new dot to each record that other replicas would not get: the
// vector does not cover it, or it is in use and was not among those sent.
func (m *Mender) reissue(sent map[string]bool) {
	m.eachRecord(func(r record.Record) {
		if !r.Exists() || record.IsLocal(r) || r.Meta().Dots.CoveredBy(m.tx.Vector()) && (sent[r.Key()] || !m.inUse(r)) {
			return
		}
		m.tx.Touch(r)
		if r.Meta().Due != 0 {
			m.tx.OweAck(r)
		}
		if x, isFile := r.(*record.File); isFile && !m.index.Links.Named(x) {
			// A replica that gets an old version which it has never had takes it for one
			// that it has reclaimed, and would drop it unless it has a name.
			for _, it := range m.views.Items.Losers(x) {
				m.editor.Own(it)
			}
		}
	})
}

func (m *Mender) inUse(r record.Record) bool {
	if x, isFile := r.(*record.File); isFile {
		return x.ID == crdt.Root || x.UnseenVersion() || m.index.Links.CountLive(x) > 0
	}
	return r.Meta().Due == 0
}
