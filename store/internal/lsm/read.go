package lsm

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/dgraph-io/badger/v4"

	"github.com/movefs/movefs/store/internal/disk"
)

const (
	// Most scans stop early, so pages start small and grow.
	firstPageEntries = 4
	maxPageEntries   = 1024
	maxPageBytes     = 256 << 10
)

func (db *DB) view(at Version, read func(*badger.Txn) error) (err error) {
	db.gate.RLock()
	defer db.gate.RUnlock()
	if db.down != nil {
		return db.down
	}
	defer survive(&err)
	db.shedSoon()
	txn := db.badger.NewTransactionAt(uint64(at), false)
	defer txn.Discard()
	return read(txn)
}

// beyondAll reports whether key, and all after it in its section, are known to be absent.
func (db *DB) beyondAll(key []byte) bool {
	db.gate.RLock()
	defer db.gate.RUnlock()
	return db.down == nil && db.ceilings.exceeded(key)
}

// Get returns a key's value, or nil.
func (db *DB) Get(at Version, key []byte) (value []byte, err error) {
	if db.beyondAll(key) {
		return nil, nil
	}
	err = db.view(at, func(txn *badger.Txn) error {
		item, err := txn.Get(key)
		if errors.Is(err, badger.ErrKeyNotFound) {
			return nil
		}
		if err == nil {
			value, err = valueOf(item)
		}
		return err
	})
	return value, err
}

// valueOf relies on values never being empty: Badger answers a failed read of
// its value log with an empty value and no error.
func valueOf(item *badger.Item) ([]byte, error) {
	value, err := item.ValueCopy(nil)
	if err != nil || len(value) == 0 {
		return nil, errors.Join(fmt.Errorf("%w: the database cannot read the value of %q", disk.ErrDamaged, item.Key()), err)
	}
	return value, nil
}

// Entry is a key and its value.
type Entry struct {
	Key   string
	Value []byte
}

// Cursor reads a range of keys in order. It copies a page at a time and holds
// nothing of Badger's in between, so it needs no closing and may be nested.
type Cursor struct {
	db           *DB
	at           Version
	prefix, from []byte // from is nil after the last page
	page         []Entry
	pageEntries  int
	err          error
}

// Seek returns a cursor over the keys that have prefix and are not below from.
func (db *DB) Seek(at Version, prefix, from []byte) Cursor {
	if bytes.Compare(from, prefix) < 0 {
		from = prefix
	}
	if len(prefix) >= len(section{}) && db.beyondAll(from) {
		from = nil
	}
	return Cursor{db: db, at: at, prefix: prefix, from: from, pageEntries: firstPageEntries}
}

// Next returns the next entry, or false at the end or after an error.
func (c *Cursor) Next() (Entry, bool) {
	if len(c.page) == 0 && c.from != nil && c.err == nil {
		c.err = c.db.view(c.at, c.fill)
	}
	if len(c.page) == 0 || c.err != nil {
		return Entry{}, false
	}
	entry := c.page[0]
	c.page = c.page[1:]
	return entry, true
}

// Err returns the error that ended the cursor.
func (c *Cursor) Err() error { return c.err }

func (c *Cursor) fill(txn *badger.Txn) error {
	it := txn.NewIterator(badger.IteratorOptions{Prefix: c.prefix})
	defer it.Close()
	size := 0
	for it.Seek(c.from); it.Valid(); it.Next() {
		if len(c.page) == c.pageEntries || size >= maxPageBytes {
			c.from, c.pageEntries = it.Item().KeyCopy(nil), min(8*c.pageEntries, maxPageEntries)
			return nil
		}
		value, err := valueOf(it.Item())
		if err != nil {
			return err
		}
		c.page = append(c.page, Entry{string(it.Item().Key()), value})
		size += len(it.Item().Key()) + len(value)
	}
	c.from = nil
	return nil
}
