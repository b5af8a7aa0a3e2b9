package lsm

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"time"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/y"

	"github.com/movefs/movefs/store/internal/dbfile"
	"github.com/movefs/movefs/store/internal/disk"
)

const (
	// entryOverhead is what Badger's log adds to a key and its value.
	entryOverhead = 20
	// unusedKeyBytes is a length that no caller's key has.
	unusedKeyBytes = MaxKeyBytes + 1
)

// Changes yields keys with their new values; nil deletes. It must be
// repeatable, and must not reuse what it yields.
type Changes = iter.Seq2[[]byte, []byte]

// Newest returns the highest version written.
func (db *DB) Newest() Version {
	db.writeMu.Lock()
	defer db.writeMu.Unlock()
	if db.badger == nil {
		return 0
	}
	return Version(db.badger.MaxVersion())
}

// Discard promises that no read will be below version.
func (db *DB) Discard(version Version) {
	db.writeMu.Lock()
	defer db.writeMu.Unlock()
	if db.badger != nil && version > db.discard {
		db.discard = version
		db.badger.SetDiscardTs(uint64(version))
	}
}

// Write stores changes durably. A crash may leave any prefix of them. Without
// enough room it returns ENOSPC and has written nothing.
func (db *DB) Write(version Version, changes Changes) error {
	db.writeMu.Lock()
	defer db.writeMu.Unlock()
	if err := db.prepareFor(changes); err != nil {
		return err
	}
	if db.compacting && time.Now().After(db.nextCheck) {
		if err := db.checkTables(); err != nil {
			return err
		}
	}
	db.filter.learnStretch(db)
	defer db.shedSoon()
	defer db.shedValueLog()
	defer db.parkSoon()
	defer db.measure()
	return db.write(version, changes)
}

// prepareFor must precede the write of changes.
func (db *DB) prepareFor(changes Changes) error {
	var size int64
	for key, value := range changes {
		size += int64(len(key)+len(value)) + entryOverhead
		db.ceilings.raise(key)
		db.filter.add(key)
	}
	return db.prepare(size)
}

// prepare claims the room to write size bytes. Without room to compact after, the
// write goes ahead with the compactors stopped, since it may be what deletes.
func (db *DB) prepare(size int64) error {
	if err := cmp.Or(db.Damage(), db.down); err != nil {
		return err
	}
	if db.claimHeadroom(size) == nil {
		return db.wakeCompactors(size)
	}
	if db.compacting {
		if err := db.rest(); err != nil {
			return err
		}
	}
	return db.claim(db.writeBytes(size) + db.flushBytes())
}

// write commits one transaction after another, so that they land in order.
func (db *DB) write(version Version, changes Changes) (err error) {
	defer db.epoch.Add(1)
	txn := db.badger.NewTransactionAt(uint64(version), true)
	defer func() { txn.Discard() }()
	for key, value := range changes {
		if err = change(txn, key, value); errors.Is(err, badger.ErrTxnTooBig) {
			if err = txn.CommitAt(uint64(version), nil); err == nil {
				txn = db.badger.NewTransactionAt(uint64(version), true)
				err = change(txn, key, value)
			}
		}
		if err != nil {
			return err
		}
	}
	if err := txn.CommitAt(uint64(version), nil); err != nil {
		return err
	}
	// Badger does not sync the name of a new memtable's log.
	return disk.OS{}.SyncDir(db.config.Dir)
}

func change(txn *badger.Txn, key, value []byte) error {
	if value == nil {
		return txn.Delete(key)
	}
	return txn.Set(key, value)
}

// Keys returns about how many keys the tables hold, dead ones included.
func (db *DB) Keys() (total uint64) {
	tables, _ := db.tables() // the next write reports the error
	for _, table := range tables {
		total += uint64(table.KeyCount)
	}
	return total
}

// Compact merges all tables into one level, which drops deleted keys. version
// is that of the last Write.
func (db *DB) Compact(ctx context.Context, version Version) error {
	db.writeMu.Lock()
	defer db.writeMu.Unlock()
	defer db.parkSoon()
	defer db.measureAfterReads()
	marks := db.staleTableMarks()
	for _, step := range []func() error{
		func() error { return db.prepareFor(marks) },
		func() error { return db.write(version, marks) },
		db.rest,
		func() error { return db.claimFlatten(version) },
		func() error { return db.proveFiles(0) },
		func() error { return db.badger.Flatten(1) },
		db.collectValueLog,
	} {
		if err := cmp.Or(ctx.Err(), db.Damage(), db.down); err != nil {
			return err
		}
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// staleTableMarks deletes an unused key inside each table that a snapshot made
// keep its deleted keys. Badger rewrites a bottom table only to merge into it.
func (db *DB) staleTableMarks() Changes {
	tables, _ := db.tables() // the next step reports the error
	return func(yield func(key, value []byte) bool) {
		for _, table := range tables {
			if table.StaleDataSize == 0 {
				continue
			}
			left := y.ParseKey(table.Left)
			if len(left) < unusedKeyBytes && !yield(append(y.Copy(left), make([]byte, unusedKeyBytes-len(left))...), nil) {
				return
			}
		}
	}
}

func (db *DB) collectValueLog() error {
	// Badger keeps only the values before a bad entry, and deletes the file.
	if err := db.noted(dbfile.CheckValueLogs(db.config.Dir)); err != nil {
		return err
	}
	for {
		if err := db.prepare(min(MaxValueBytes, disk.AllocatedIn(db.config.Dir, ".vlog"))); err != nil {
			return err
		}
		if err := db.badger.RunValueLogGC(0.5); errors.Is(err, badger.ErrNoRewrite) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
