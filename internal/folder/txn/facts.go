package txn

import (
	"cmp"
	"maps"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// SetFact sets a fact on every replica.
func (tx *Tx) SetFact(name string, value []byte) {
	t := tx.Fact(name)
	t.Register = record.Set(string(value), record.Moment{Stamp: tx.Clock.After(t.Stamp).Stamp})
	tx.Touch(t)
}

// JoinFact merges another replica's state of a fact, and takes its dots unless
// this replica has a later one.
func (tx *Tx) JoinFact(t *record.Fact, sent *record.Register[string], dots folder.Dots) {
	if t.Join(sent) >= 0 {
		tx.SetDots(t, dots)
		clear(tx.cache.authors)
	}
}

// Author returns the device behind an origin, with the name that it had then.
func (tx *Tx) Author(origin crdt.Origin) record.Author {
	if origin == tx.Config.Origin {
		return record.Author{Device: tx.Config.Device, Name: tx.Config.Name}
	}
	a, cached := tx.cache.authors[origin]
	if !cached {
		a = record.DecodeAuthor(tx.Fact(record.OriginFact(origin)).Value)
		tx.cache.authors[origin] = a
	}
	return a
}

// SetNames gives the names by which people know devices now.
func (tx *Tx) SetNames(names map[folder.DeviceID]string) { tx.names = maps.Clone(names) }

// AuthorName returns the name by which people know the device that made a change.
func (tx *Tx) AuthorName(change folder.Stamp) string {
	a := tx.Author(change.Origin)
	return cmp.Or(tx.names[a.Device], a.Name)
}

// Credited returns the stamp by which to look up the author of a change to an entry or a
// file. An origin that made only local changes is on no record, but is this device's.
func (tx *Tx) Credited(id folder.NodeID, change folder.Stamp) folder.Stamp {
	if folder.IsLocal(id) {
		change.Origin = tx.Config.Origin
	}
	return change
}
