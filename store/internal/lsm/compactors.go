package lsm

import (
	"slices"
	"time"

	"github.com/dgraph-io/badger/v4"

	"github.com/movefs/movefs/store/internal/disk"
)

// Each of Badger's compactors wakes 20 times a second, and works without asking
// whether the disk has room. So they run only from a write that needs them
// until their work is done, and only reopening starts or stops them.
const (
	// levelZeroTables is how many flushed memtables call for a compaction.
	levelZeroTables = 4
	// parkDelay outlasts the gap between the checkpoints of steady work.
	parkDelay = 8 * time.Second
)

func (db *DB) compactionDue() bool {
	return slices.ContainsFunc(db.badger.Levels(), func(level badger.LevelInfo) bool { return level.Score >= 1 })
}

// wakeCompactors prepares for a write of size bytes. It needs writeMu.
func (db *DB) wakeCompactors(size int64) error {
	if db.compacting || size < 2*db.config.MemtableBytes && !db.compactionDue() {
		return nil
	}
	if err := db.proveFiles(size); err != nil {
		return err
	}
	if err := db.reopen(true); err != nil {
		return err
	}
	// They take up to a second to start. Short runs of the program, which each
	// add a table, must not outrun them for ever.
	const poll, patience = 20 * time.Millisecond, 3 * time.Second
	for start := time.Now(); db.badger.Levels()[0].NumTables > 2*levelZeroTables && time.Since(start) < patience; {
		time.Sleep(poll)
	}
	return nil
}

// rest flushes the memtable, and stops the compactors once their present work is
// done. It needs writeMu.
func (db *DB) rest() error {
	if err := db.claim(openBytes + db.flushBytes()); err != nil {
		return err
	}
	return db.reopen(false)
}

// parkSoon needs writeMu.
func (db *DB) parkSoon() {
	if db.parking != nil {
		db.parking.Stop()
	}
	if db.compacting {
		db.parking = time.AfterFunc(parkDelay, db.park)
	}
}

func (db *DB) park() {
	db.writeMu.Lock()
	defer db.writeMu.Unlock()
	if db.badger == nil || !db.compacting {
		return
	}
	if db.compactionDue() && db.claimHeadroom(0) == nil {
		db.parkSoon()
	} else if err := db.rest(); disk.IsFull(err) && db.down == nil {
		db.parkSoon()
	} else if err != nil && db.Damage() == nil {
		db.config.Logger.Error("the database did not reopen; mount again", "error", err)
	}
	db.measure()
}
