package lsm

import (
	"bytes"
	"cmp"
	"errors"
	"path/filepath"
	"runtime/debug"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"github.com/movefs/movefs/store/internal/dbfile"
	"github.com/movefs/movefs/store/internal/disk"
)

const (
	// Most scans stop early, so pages start small and grow.
	firstPageEntries = 4
	maxPageEntries   = 1024
	maxPageBytes     = 256 << 10

	smallValueBytes = 512
)

func (db *DB) view(at Version, read func(*badger.Txn) error) (err error) {
	db.gate.RLock()
	defer db.gate.RUnlock()
	if db.down != nil {
		return db.down
	}
	defer func() { err = db.noted(db.located(err)) }()
	defer db.survive(&err)
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true)) // a sector that cannot be read
	db.shedSoon()
	txn := db.badger.NewTransactionAt(uint64(at), false)
	defer txn.Discard()
	return read(txn)
}

// located names the table behind a panic of Badger's, if it can. For a key, Badger may read
// the index of any table of level 0, and not only of those that the guard has checked for it.
func (db *DB) located(err error) error {
	if damage, is := errors.AsType[disk.Damage](err); !is || damage.File != db.config.Dir {
		return err
	}
	_, tableErr := db.guard.checkListed(nil, nil, (*dbfile.Table).CheckIndex)
	return cmp.Or(tableErr, err)
}

// beyondAll reports whether key, and all after it in its section, are known to be absent.
func (db *DB) beyondAll(key []byte) bool {
	db.gate.RLock()
	defer db.gate.RUnlock()
	return db.down == nil && db.files == nil && db.ceilings.exceeded(key)
}

// lacks reports whether key is known to be absent.
func (db *DB) lacks(at Version, key []byte) bool {
	db.gate.RLock()
	defer db.gate.RUnlock()
	return db.down == nil && db.files == nil && (at == Latest && db.filter.excludes(key) || db.ceilings.exceeded(key))
}

// Get returns a key's value, or nil.
func (db *DB) Get(at Version, key []byte) (value []byte, err error) {
	if db.files != nil {
		return db.files.Get(key)
	}
	if db.lacks(at, key) {
		return nil, nil
	}
	err = db.view(at, func(txn *badger.Txn) error {
		if err := db.guard.check(db.badger, key, key, func(t *dbfile.Table) error { return t.CheckKey(key) }); err != nil {
			return err
		}
		item, err := txn.Get(key)
		if errors.Is(err, badger.ErrKeyNotFound) {
			return nil
		}
		if err == nil {
			value, err = db.valueOf(item, nil)
		}
		return err
	})
	return value, err
}

// valueOf relies on values never being empty: Badger answers a failed read of
// its value log with an empty value and no error.
func (db *DB) valueOf(item *badger.Item, buffer []byte) ([]byte, error) {
	value, err := item.ValueCopy(buffer)
	if err != nil || len(value) == 0 {
		key := item.KeyCopy(nil)
		return nil, disk.Damage{File: filepath.Join(db.config.Dir, "*.vlog"), Problem: "has lost a value", From: key, To: key}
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
		if c.db.files != nil {
			c.err = c.fillFromFiles()
		} else {
			c.err = c.db.view(c.at, c.fillChecked)
		}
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

// full reports whether the page has no room for the entry with key, which then
// starts the next.
func (c *Cursor) full(key []byte, pageBytes int) bool {
	if len(c.page) < c.pageEntries && pageBytes < maxPageBytes {
		return false
	}
	c.from, c.pageEntries = bytes.Clone(key), min(8*c.pageEntries, maxPageEntries)
	return true
}

// fillChecked reads a page, and then checks the blocks of the range it spans.
func (c *Cursor) fillChecked(txn *badger.Txn) (err error) {
	db, from, to := c.db, c.from, pastPrefix(c.prefix)
	// Badger can end the process over a bad index, so those are checked first.
	if err := db.guard.check(db.badger, from, to, func(*dbfile.Table) error { return nil }); err != nil {
		return err
	}
	mended := db.guard.mender.Count()
	if err = c.fill(txn); err == nil && c.from != nil {
		to = c.from
	}
	if err := db.guard.check(db.badger, from, to, func(t *dbfile.Table) error { return t.CheckRange(from, to) }); err != nil {
		return err
	}
	if db.guard.mender.Count() != mended {
		c.from, c.page = from, nil
		return c.fillChecked(txn)
	}
	return err
}

// pastPrefix returns the lowest key above all that have prefix, or nil.
func pastPrefix(prefix []byte) []byte {
	for end := len(prefix); end > 0; end-- {
		if last := prefix[end-1]; last != 0xff {
			return append(prefix[:end-1:end-1], last+1)
		}
	}
	return nil
}

func (c *Cursor) fill(txn *badger.Txn) (err error) {
	defer c.db.survive(&err)
	it := txn.NewIterator(badger.IteratorOptions{Prefix: c.prefix})
	defer it.Close()
	size := 0
	var spare []byte // small values share allocations
	c.page = make([]Entry, 0, c.pageEntries)
	for it.Seek(c.from); it.Valid(); it.Next() {
		if c.full(it.Item().Key(), size) {
			return nil
		}
		if len(spare) < smallValueBytes && len(c.page) >= firstPageEntries {
			spare = make([]byte, 8*smallValueBytes)
		}
		value, err := c.db.valueOf(it.Item(), spare)
		if err != nil {
			return err
		}
		if len(value) <= len(spare) {
			value, spare = slices.Clip(value), spare[len(value):]
		}
		c.page = append(c.page, Entry{string(it.Item().Key()), value})
		size += len(it.Item().Key()) + len(value)
	}
	c.from = nil
	return nil
}

func (c *Cursor) fillFromFiles() error {
	from, size := c.from, 0
	c.from = nil
	return c.db.files.Scan(from, pastPrefix(c.prefix), func(key, value []byte) bool {
		if !bytes.HasPrefix(key, c.prefix) || c.full(key, size) {
			return false
		}
		c.page, size = append(c.page, Entry{string(key), value}), size+len(key)+len(value)
		return true
	})
}
