// Package txn runs a folder's transactions. It loads and caches records, notes
// which of them change, gives those their dots, and commits all of them or none.
package txn

import (
	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/record"
)

// Tx is a folder's access to its storage, and the transaction in hand.
//
// It keeps the first storage error and gives empty answers after it, so callers
// need not check each read: a transaction that has failed cannot commit.
type Tx struct {
	Config folder.Config
	Clock  Clock

	storage  folder.Storage
	observer Observer
	cache    cache
	ledger   ledger
	outbox   outbox
	names    map[folder.DeviceID]string

	failure  error
	wrote    bool
	inPieces bool
	change   Change
	outcome  folder.Outcome
	news     folder.News // of the transaction in hand
	told     folder.News // of those committed
}

// Change is what a transaction is about to store.
type Change struct {
	Records     []record.Record
	Directories []*record.Directory
	Names       []NameChange // in the order in which they were made
}

// NameChange says that a name passed from one entry to another. Either may be nil.
type NameChange struct {
	Slot    folder.Name
	Was, Is *record.Entry
}

// Observer hears of each change just before it is committed, while its records
// still say what they were. Last is false for all but the final piece of a
// transaction. The observer may read but not write.
type Observer func(c *Change, last bool)

// New returns the Tx of a folder. It reads nothing until Begin.
func New(storage folder.Storage, config folder.Config) *Tx {
	tx := &Tx{Config: config, storage: storage}
	tx.Clock.start(config)
	tx.DropCache()
	return tx
}

// Observe sets the observer.
func (tx *Tx) Observe(o Observer) { tx.observer = o }

// Begin starts a transaction or a read. No pointer to a record outlives it.
func (tx *Tx) Begin() {
	tx.outcome = folder.Outcome{}
	if tx.cache.full() {
		tx.DropCache()
	}
	if !tx.ledger.loaded {
		tx.loadLedger()
	}
}

// Err returns the error that keeps the transaction from committing.
func (tx *Tx) Err() error { return tx.failure }

// Fail keeps the transaction from committing, unless err is nil.
func (tx *Tx) Fail(err error) {
	if tx.failure == nil {
		tx.failure = err
	}
}

// Get returns the value of a key, or nil.
func (tx *Tx) Get(key string) []byte {
	value, err := tx.storage.Get(key)
	tx.Fail(err)
	return value
}

// Scan visits the keys that have the prefix and are not below from, in order,
// until visit returns false. Visit may read but not write.
func (tx *Tx) Scan(prefix, from string, visit func(key string, value []byte) bool) {
	tx.Fail(tx.storage.Scan(prefix, max(prefix, from), visit))
}

// First returns the lowest key that has the prefix, or "".
func (tx *Tx) First(prefix string) (found string) {
	tx.Scan(prefix, "", func(key string, _ []byte) bool {
		found = key
		return false
	})
	return found
}

// EachKey visits the keys that have the prefix. Unlike in Scan, visit may write.
func (tx *Tx) EachKey(prefix string, visit func(key string)) {
	const page = 1024
	for from := prefix; tx.failure == nil; {
		var keys []string
		tx.Scan(prefix, from, func(key string, _ []byte) bool {
			keys = append(keys, key)
			return len(keys) < page
		})
		for _, key := range keys {
			visit(key)
		}
		if len(keys) < page {
			return
		}
		from = keys[page-1] + "\x00"
	}
}

// Set writes a key that is not a record's. An empty value deletes it.
func (tx *Tx) Set(key string, value []byte) {
	if tx.wrote = true; len(value) == 0 {
		tx.storage.Delete(key)
	} else {
		tx.storage.Set(key, value)
	}
}

// Remove deletes a key that is not a record's.
func (tx *Tx) Remove(key string) { tx.Set(key, nil) }

// MoveKey replaces one key that only has to exist by another. Either may be "".
func (tx *Tx) MoveKey(from, to string) {
	if from != "" {
		tx.Remove(from)
	}
	if to != "" {
		tx.Set(to, record.Present())
	}
}

// NewLocalID returns the ID for a new local entry or file.
func (tx *Tx) NewLocalID() folder.NodeID {
	if tx.Config.BeforeLocal != nil {
		tx.Fail(tx.Config.BeforeLocal())
	}
	c := &tx.Clock // following the wall keeps new keys at the end of their tables
	c.local = max(c.local+1, folder.FirstLocalTime+uint64(max(c.now(), 0))>>4)
	return folder.NodeID{Time: c.local, Origin: tx.Config.Origin}
}

// Outcome is where the transaction notes what it does to inodes. Begin clears it.
func (tx *Tx) Outcome() *folder.Outcome { return &tx.outcome }

// Tree returns the move tree, whose nodes are those of the cached entries.
func (tx *Tx) Tree() *crdt.Tree { return tx.cache.tree }
