package txn

import (
	"maps"
	"slices"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
	"github.com/movefs/movefs/internal/wire"
)

// ledger is the state that is kept in memory whole. It is read when the folder
// opens, and again when a transaction is taken back.
type ledger struct {
	record.Progress
	loaded  bool
	ackDue  bool
	backlog folder.Backlog
}

func (tx *Tx) loadLedger() {
	progress, err := record.ReadProgress(tx.storage)
	tx.Fail(err)
	tx.Clock.Observe(folder.Stamp{Time: progress.Clock})
	tx.ledger = ledger{Progress: progress, ackDue: tx.Get(record.AckDueKey) != nil}
	tx.Scan(record.WantTable, "", func(_ string, value []byte) bool {
		tx.ledger.countWant(1, value)
		return true
	})
	if tx.ledger.loaded = tx.failure == nil; tx.ledger.loaded {
		tx.outbox.start(progress.Vector)
	}
}

// Vector returns how far this replica has each origin's changes. Do not change it.
func (tx *Tx) Vector() folder.Vector { return tx.ledger.Vector }

// Floor returns a vector that covers all that was reclaimed. Do not change it.
func (tx *Tx) Floor() folder.Vector { return tx.ledger.Floor }

// Adopt raises the vector to that of a batch that has been merged.
func (tx *Tx) Adopt(v folder.Vector) {
	for _, origin := range slices.Sorted(maps.Keys(v.Since(tx.ledger.Vector))) {
		tx.advance(origin, v[origin])
		tx.outbox.advancedAfter[origin] = true
	}
}

func (tx *Tx) advance(origin crdt.Origin, seq folder.Seq) {
	tx.ledger.Vector[origin], tx.ledger.Clock = seq, tx.Clock.latest
	tx.Set(tx.ledger.VectorItem(origin))
	tx.news.Vector = true
}

// RaiseFloor notes that records with dots up to floor may have been reclaimed.
func (tx *Tx) RaiseFloor(floor folder.Vector) {
	if !tx.ledger.Floor.Covers(floor) {
		tx.ledger.Floor.Join(floor)
		tx.Set(record.FloorKey, tx.ledger.Floor.Encode())
	}
}

// Acknowledged returns what a device has said that it has. A bad value says nothing.
func (tx *Tx) Acknowledged(device folder.DeviceID) folder.Vector {
	v, _ := folder.DecodeVector([]byte(tx.Fact(record.AckFact(device)).Value))
	return v
}

// OweAck makes an acknowledgement due, unless the last one covers the deleted record r.
func (tx *Tx) OweAck(r record.Record) {
	if h := r.Meta(); tx.ledger.ackDue || !h.Touched && h.Dots.CoveredBy(tx.Acknowledged(tx.Config.Device)) {
		return
	}
	tx.ledger.ackDue, tx.news.AckDue = true, true
	tx.Set(record.AckDueKey, record.Present())
}

// AckDue reports whether Acknowledge has something to say.
func (tx *Tx) AckDue() bool { return tx.ledger.ackDue }

// Acknowledge publishes this device's vector, if an acknowledgement is due.
func (tx *Tx) Acknowledge() {
	if tx.ledger.ackDue {
		tx.SetFact(record.AckFact(tx.Config.Device), tx.ledger.Vector.Encode())
		tx.Remove(record.AckDueKey)
		tx.ledger.ackDue = false
	}
}

// Backlog sums up the wants.
func (tx *Tx) Backlog() folder.Backlog { return tx.ledger.backlog }

// AddWant lists content under a key of WantTable.
func (tx *Tx) AddWant(key string, content chunk.Ref) {
	if tx.Get(key) == nil {
		value := record.EncodeContent(content)
		tx.ledger.countWant(1, value)
		tx.Set(key, value)
	}
	tx.news.Wants = true
}

// RemoveWant takes back AddWant.
func (tx *Tx) RemoveWant(key string) {
	if value := tx.Get(key); value != nil {
		tx.ledger.countWant(-1, value)
		tx.Remove(key)
	}
}

func (l *ledger) countWant(step int, value []byte) {
	content, _ := record.DecodeContent(&wire.Decoder{}, value)
	l.backlog.Files += step
	l.backlog.Bytes += int64(step) * content.Size
}
