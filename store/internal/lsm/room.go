package lsm

import (
	"github.com/dgraph-io/badger/v4"

	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/space"
)

// Badger writes through memory maps, where a full disk is SIGBUS and not an
// error. So the room for each step is claimed before Badger takes it.

const (
	// openBytes covers the headers of the files that opening makes.
	openBytes = 128 << 10
	// pageBytes is the most that a table takes on disk beyond its length.
	pageBytes = 4 << 10
)

// Stored returns the room that the database took after its last change.
func (db *DB) Stored() int64 { return db.stored.Load() }

// measure needs writeMu. It returns, and leaves out of Stored, what running
// compactions have written.
func (db *DB) measure() (copied int64) {
	copied = db.copied()
	db.stored.Store(max(disk.AllocatedIn(db.config.Dir, "")-copied, 0))
	return copied
}

// measureAfterReads is measure after a compaction, whose old tables stay on the disk for
// as long as a read has them open.
func (db *DB) measureAfterReads() {
	db.gate.Lock()
	defer db.gate.Unlock()
	db.measure()
}

// Copied returns how much of the Headroom running compactions have taken.
func (db *DB) Copied() int64 {
	db.gate.RLock()
	defer db.gate.RUnlock()
	return db.copied()
}

// copied needs one of the locks.
func (db *DB) copied() int64 {
	if db.badger == nil || !db.compacting {
		return 0
	}
	unlisted := disk.AllocatedIn(db.config.Dir, ".sst")
	for _, level := range db.badger.Levels() {
		unlisted -= level.Size + int64(level.NumTables)*pageBytes
	}
	return max(unlisted, 0)
}

// flushBytes bounds the tables that the memtables become.
func (db *DB) flushBytes() int64 { return disk.AllocatedIn(db.config.Dir, ".mem") }

// Loose reports whether a good part of the database lies in the memtable's log, which is
// not compressed. That is so only of a small one, which is quick to compact.
func (db *DB) Loose() bool {
	const minBytes, share = 512 << 10, 4
	return db.flushBytes() > max(minBytes, db.Stored()/share)
}

// writeBytes is the room for n bytes as tables, and for the log of one memtable.
func (db *DB) writeBytes(n int64) int64 { return 2*openBytes + n + min(n, db.config.MemtableBytes) }

// Headroom returns the free room needed to write n bytes and to compact after.
// A compaction writes all its tables before it deletes any, and a few keys far
// apart overlap every table, so it may copy the whole database.
func (db *DB) Headroom(n int64) int64 { return db.writeBytes(n) + db.Stored() + n }

// claim sees to it that n bytes can be written, without the ballast.
func (db *DB) claim(n int64) error { return db.config.Space.Claim(n, space.Housekeeping) }

// claimHeadroom claims what running compactions have not yet taken of the Headroom for n bytes.
func (db *DB) claimHeadroom(n int64) error {
	copied := db.measure()
	return db.claim(db.Headroom(n) - copied)
}

// claimFlatten sees to the room for merging all levels, with the compactors stopped.
// Deleted keys are dropped on their way down unless a snapshot may read them, so
// short of room for a whole copy, room for the live keys and the upper levels will do.
func (db *DB) claimFlatten(version Version) error {
	full := db.claimHeadroom(0)
	if !disk.IsFull(full) || db.discard < version {
		return full
	}
	// A merge also copies the table at each end of its range, dead keys and all.
	need := db.writeBytes(0) + db.config.MemtableBytes
	levels := db.badger.Levels()
	for _, level := range levels[:len(levels)-1] {
		need += level.Size
	}
	live, err := db.liveBytes()
	if err != nil {
		return err
	}
	return db.claim(need + live)
}

// liveBytes bounds the tables that would hold only the latest values.
func (db *DB) liveBytes() (total int64, err error) {
	err = db.view(Latest, func(txn *badger.Txn) error {
		it := txn.NewIterator(badger.IteratorOptions{})
		defer it.Close()
		for it.Rewind(); it.Valid(); it.Next() {
			total += it.Item().EstimatedSize() + entryOverhead
		}
		return nil
	})
	const indexShare = 16
	return total + total/indexShare, err
}

// proveFiles must precede compactions. One that cannot make a file takes no
// notice, and drops the keys that were to go there.
func (db *DB) proveFiles(n int64) error { return db.config.Space.ProveFiles(db.Headroom(n)) }
