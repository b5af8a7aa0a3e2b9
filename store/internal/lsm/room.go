package lsm

import "github.com/movefs/movefs/store/internal/disk"

// Badger writes through memory maps, where a full disk is SIGBUS and not an
// error. So the room for each step is claimed before Badger takes it.

// openBytes covers the headers of the files that opening makes.
const openBytes = 128 << 10

// Stored returns the room that the database took after its last change.
func (db *DB) Stored() int64 { return db.stored.Load() }

func (db *DB) measure() { db.stored.Store(disk.AllocatedIn(db.config.Dir, "")) }

// flushBytes bounds the tables that the memtables become.
func (db *DB) flushBytes() int64 { return disk.AllocatedIn(db.config.Dir, ".mem") }

// Headroom returns the free room needed to write n bytes and to compact after.
// A compaction copies a bounded part of the database before deleting it.
func (db *DB) Headroom(n int64) int64 {
	unit := db.config.MemtableBytes
	return 2*openBytes + n + min(n, unit) + min(db.Stored()+n, 10*unit)
}

// proveFiles must precede compactions. One that cannot make a file takes no
// notice, and drops the keys that were to go there.
func (db *DB) proveFiles(n int64) error { return db.config.Space.ProveFiles(db.Headroom(n)) }
