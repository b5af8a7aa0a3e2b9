package lsm

import (
	"os"
	"path/filepath"
	"time"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/table"

	"github.com/movefs/movefs/store/internal/disk"
)

// Badger maps every table, so each page it has ever touched would count as the
// process's memory. A database in use hands them back to the page cache.
const (
	shedDelay    = time.Second
	shedMinBytes = 16 << 20
	// The guard maps the same pages again, so it sheds in a smaller database too.
	guardShedMinBytes = 1 << 20
)

func (db *DB) shedSoon() {
	if db.Stored() >= guardShedMinBytes && !db.shedding.Load() && !db.shedding.Swap(true) {
		time.AfterFunc(shedDelay, func() {
			defer db.shedding.Store(false)
			if db.Stored() >= shedMinBytes {
				_ = db.view(Latest, db.shed) // costs only memory if it fails
			} else {
				db.guard.shed()
			}
		})
	}
}

// shed drops the resident pages of the tables that are certain to stay mapped
// meanwhile: an iterator holds every table that is listed before and after it.
func (db *DB) shed(txn *badger.Txn) error {
	defer db.guard.shed()
	dir, err := db.realDir()
	if err != nil {
		return err
	}
	before, err := db.guard.relist(db.badger)
	if err != nil {
		return err
	}
	defer txn.NewIterator(badger.IteratorOptions{}).Close()
	after, err := db.guard.relist(db.badger)
	if err != nil {
		return err
	}
	listed, held := map[uint64]bool{}, map[string]bool{}
	for _, info := range before {
		listed[info.ID] = true
	}
	for _, info := range after {
		held[table.NewFilename(info.ID, dir)] = listed[info.ID]
	}
	return dropPages(held)
}

// shedValueLog drops the resident pages of the value log. It needs writeMu, and
// shuts out readers, since both can make Badger unmap a file of it.
func (db *DB) shedValueLog() {
	if disk.AllocatedIn(db.config.Dir, ".vlog") < shedMinBytes {
		return
	}
	db.gate.Lock()
	defer db.gate.Unlock()
	dir, err := db.realDir()
	if err != nil {
		return // it costs only memory, as do the failures below
	}
	files, _ := os.ReadDir(dir)
	logs := map[string]bool{}
	for _, file := range files {
		logs[filepath.Join(dir, file.Name())] = filepath.Ext(file.Name()) == ".vlog"
	}
	_ = dropPages(logs)
}

// realDir returns the directory as the kernel names it.
func (db *DB) realDir() (string, error) {
	dir, err := filepath.Abs(db.config.Dir)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(dir)
}
