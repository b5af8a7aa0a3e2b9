package lsm

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/table"

	"github.com/movefs/movefs/store/internal/dbfile"
	"github.com/movefs/movefs/store/internal/disk"
)

// Verify checks the manifest and every table, and reports the size of each table
// to progress, if any.
func (db *DB) Verify(ctx context.Context, progress func(bytes int64)) error {
	return db.verify(ctx, false, progress)
}

// Scrub is Verify, but reads from the disk whatever is not in use, and checks the
// value log too.
func (db *DB) Scrub(ctx context.Context, progress func(bytes int64)) error {
	if err := db.verify(ctx, true, progress); err != nil || db.files != nil {
		return err
	}
	db.writeMu.Lock()
	defer db.writeMu.Unlock()
	return db.noted(dbfile.CheckValueLogs(db.config.Dir))
}

func (db *DB) verify(ctx context.Context, evict bool, progress func(bytes int64)) error {
	if db.files != nil {
		return nil // inspected when it was opened
	}
	tables, err := db.tables()
	if err != nil {
		return err
	}
	for _, info := range tables {
		if err := ctx.Err(); err != nil {
			return err
		}
		if evict {
			_ = disk.Evict(disk.OS{}, table.NewFilename(info.ID, db.config.Dir)) // the check reports what is wrong
		}
		if err := db.view(Latest, func(*badger.Txn) error { return db.guard.checkTable(info.ID) }); err != nil {
			return err
		}
		if progress != nil {
			progress(int64(info.OnDiskSize))
		}
	}
	return cmp.Or(db.checkManifest(tables), db.Damage())
}

// checkManifest makes sure that the directory and the manifest have those of the
// tables that are still in use. Badger would not open again otherwise, or would
// delete them.
func (db *DB) checkManifest(tables []badger.TableInfo) error {
	manifest, err := dbfile.ReadManifest(db.config.Dir)
	if err != nil {
		return err
	}
	faults := map[uint64]error{}
	for _, info := range tables {
		if manifest.Omits(info.ID) {
			faults[info.ID] = manifest.Damage()
		} else if db.guard.gone(info.ID) {
			faults[info.ID] = disk.Damage{File: table.NewFilename(info.ID, db.config.Dir), Problem: "is missing"}
		}
	}
	if manifest.SoundBytes == 0 {
		return db.noted(manifest.Damage())
	}
	if tables, err = db.tables(); err != nil {
		return err
	}
	for _, info := range tables {
		if fault := faults[info.ID]; fault != nil {
			return db.noted(fault)
		}
	}
	return nil
}

func (db *DB) tables() (tables []badger.TableInfo, err error) {
	err = db.view(Latest, func(*badger.Txn) error {
		tables, err = db.guard.relist(db.badger)
		return err
	})
	return tables, err
}

// checkTables verifies the tables, and sets when that is next due if the
// compactors run: a compaction drops whatever follows a bad block, and deletes
// the table. The checks take a hundredth of the time. It needs writeMu.
func (db *DB) checkTables() error {
	const restRatio = 100
	start := time.Now()
	err := db.Verify(context.Background(), nil)
	db.nextCheck = time.Now().Add(restRatio * time.Since(start))
	return err
}

// Distrust makes later reads rely on no check that was made before the call.
func (db *DB) Distrust() { db.guard.distrust() }

// Damage returns the first damage that was found since the database was opened
// or replaced. Nothing is written after that.
func (db *DB) Damage() error {
	if damage := db.damage.Load(); damage != nil {
		return *damage
	}
	return nil
}

// noted returns err. If that is the first damage found, it stops all writing.
func (db *DB) noted(err error) error {
	if errors.Is(err, disk.ErrNeedsRepair) && db.damage.CompareAndSwap(nil, new(err)) {
		db.config.OnDamage(err)
		go db.halt() // the caller may hold either lock
	}
	return err
}

// halt stops the compactors after damage. Only closing does that, and Badger
// cannot safely open a damaged database, so all reads fail from then on.
func (db *DB) halt() {
	db.writeMu.Lock()
	defer db.writeMu.Unlock()
	if damage := db.Damage(); damage != nil && db.compacting {
		db.gate.Lock()
		defer db.gate.Unlock()
		_ = db.shut(damage) // the damage is what matters
	}
}

// Replace closes the database, has rebuild put a sound one in its place, and
// opens that. Reads wait meanwhile. If it fails, they fail until it succeeds.
func (db *DB) Replace(rebuild func() error) error {
	db.writeMu.Lock()
	defer db.writeMu.Unlock()
	db.gate.Lock()
	defer db.gate.Unlock()
	_ = db.shut(db.Damage()) // rebuild copes with whatever this leaves
	if err := rebuild(); err != nil {
		return err
	}
	if err := db.start(); err != nil {
		return err
	}
	db.down = nil
	db.damage.Store(nil)
	return nil
}
