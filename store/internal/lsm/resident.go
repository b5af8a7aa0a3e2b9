package lsm

import (
	"path/filepath"
	"time"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/table"
)

// Badger maps every table, so each page it has ever touched would count as the
// process's memory. A database in use hands them back to the page cache.
const (
	shedDelay    = 2 * time.Second
	shedMinBytes = 16 << 20
)

func (db *DB) shedSoon() {
	if db.Stored() >= shedMinBytes && !db.shedding.Load() && !db.shedding.Swap(true) {
		time.AfterFunc(shedDelay, func() {
			defer db.shedding.Store(false)
			_ = db.view(Latest, db.shed) // costs only memory if it fails
		})
	}
}

// shed drops the resident pages of the tables that are certain to stay mapped
// meanwhile: an iterator holds every table that is listed before and after it.
func (db *DB) shed(txn *badger.Txn) error {
	dir, err := filepath.Abs(db.config.Dir)
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	if err != nil {
		return err
	}
	before, held := db.tableSizes(), map[string]bool{}
	defer txn.NewIterator(badger.IteratorOptions{}).Close()
	for id := range db.tableSizes() {
		held[table.NewFilename(id, dir)] = before[id] != 0
	}
	return dropPages(held)
}
