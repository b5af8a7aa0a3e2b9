// Package lsm is Badger, made safe to depend on: writes are durable, it is not
// let near a full disk, and its files are checked before it trusts them.
package lsm

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"

	"github.com/movefs/movefs/store/internal/dbfile"
	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/space"
)

const (
	// MaxKeyBytes is the size of the longest key.
	MaxKeyBytes = 8<<10 + 1
	// MaxValueBytes is the size of the largest value. Badger's value log is a
	// sparse file of twice that.
	MaxValueBytes = 4 << 20
)

// Version numbers a Write. A read at a version sees no later write.
type Version uint64

// Latest reads all that has been written.
const Latest Version = math.MaxUint64

// Epoch names a time in which no write has ended and Badger was not shut. What was
// read after asking for the epoch holds while that stays, but for the keys of a
// write in progress. No epoch is 0.
type Epoch uint64

// Epoch returns the present epoch.
func (db *DB) Epoch() Epoch { return Epoch(db.epoch.Load() + 1) }

// Config says where and how large a database is.
type Config struct {
	Dir string
	// MemtableBytes scales every other size. It is at least 1 MiB.
	MemtableBytes int64
	Space         *space.Keeper
	Logger        *slog.Logger
	// OnDamage hears of the first damage found. It must not use the database.
	OnDamage func(error)
}

// DB is safe for concurrent use.
type DB struct {
	config   Config
	stored   atomic.Int64
	shedding atomic.Bool   // a shed is scheduled or running
	epoch    atomic.Uint64 // rises after each write, and when Badger is shut
	ceilings ceilings
	filter   *filter
	guard    guard
	damage   atomic.Pointer[error]
	files    *dbfile.Files // stands in for Badger if the database is read-only

	writeMu    sync.Mutex  // held to write, compact, reopen or close; before gate
	compacting bool        // Badger's compactors are running
	parking    *time.Timer // stops them
	discard    Version     // no read is below it
	nextCheck  time.Time   // of the tables, while the compactors run

	gate   sync.RWMutex // read-held for each use of badger outside writeMu
	badger *badger.DB
	down   error // why there is no badger to read
}

// Open opens a database in which [dbfile.Inspect] has found no damage, or makes
// a new one. checked are the tables that it has seen, which may be closed.
func Open(config Config, checked []*dbfile.Table) (*DB, error) {
	db := &DB{config: config, guard: guard{dir: config.Dir}, ceilings: ceilings{keys: map[section][]byte{}}, filter: newFilter()}
	db.guard.mender.Logger = config.Logger
	for _, t := range checked {
		db.guard.remember(t)
	}
	if err := db.start(); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// ReadOnly returns a database that reads from files, which the caller closes. It
// has only the latest version, and of the methods that write, none may be used.
func ReadOnly(files *dbfile.Files) *DB {
	db := &DB{config: Config{Dir: files.Dir}, files: files}
	db.measure()
	return db
}

func (db *DB) start() (err error) {
	defer db.survive(&err)
	if err := mendFiles(db.config.Dir); err != nil {
		return err
	}
	db.measure()
	if err := db.config.Space.Claim(openBytes+db.flushBytes(), space.Opening); err != nil {
		return err
	}
	if err := db.open(false); err != nil {
		return err
	}
	txn := db.badger.NewTransactionAt(uint64(Latest), false)
	defer txn.Discard()
	if err := db.ceilings.load(txn); err != nil {
		return err
	}
	_, err = db.guard.relist(db.badger)
	return err
}

func (db *DB) open(compactors bool) (err error) {
	defer db.survive(&err)
	db.guard.reset()
	opened, err := badger.OpenManaged(db.options(compactors))
	if err != nil {
		return fmt.Errorf("open the database in %s: %w", db.config.Dir, err)
	}
	opened.SetDiscardTs(uint64(db.discard))
	db.badger, db.compacting = opened, compactors
	return nil
}

func (db *DB) options(compactors bool) badger.Options {
	unit := db.config.MemtableBytes
	o := badger.DefaultOptions(db.config.Dir)
	o.Logger = logger{db.config.Logger}
	o.BypassLockGuard = true // the store has its own lock
	o.DetectConflicts, o.MetricsEnabled = false, false
	// DB.Sync misses a memtable that has just been rotated out; this does not.
	o.SyncWrites = true
	o.MemTableSize, o.NumMemtables = unit, 1
	// A compaction builds a dozen tables at once, each in many times its size of memory.
	o.BaseTableSize, o.TableSizeMultiplier, o.BaseLevelSize = min(unit/4, 512<<10), 1, 2*unit
	o.NumLevelZeroTables, o.NumLevelZeroTablesStall = levelZeroTables, 2*levelZeroTables+2
	o.Compression, o.BlockCacheSize = options.Snappy, 4<<20
	o.ChecksumVerificationMode, o.VerifyValueChecksum = options.OnBlockRead, true
	o.ValueThreshold, o.ValueLogFileSize = 128<<10, MaxValueBytes
	o.NumCompactors = 2
	if !compactors {
		o.NumCompactors, o.NumLevelZeroTablesStall = 0, math.MaxInt32
	}
	return o
}

// reopen flushes the memtable and starts or stops the compactors. It needs writeMu.
func (db *DB) reopen(compactors bool) error {
	// Opening a damaged database can kill the process, or delete tables.
	if err := db.checkTables(); err != nil {
		return err
	}
	db.gate.Lock()
	defer db.gate.Unlock()
	err := db.badger.Close()
	if db.badger = nil; err == nil {
		err = db.open(compactors)
	}
	db.down = err
	return err
}

// Close flushes the memtable if there is room for that.
func (db *DB) Close() error {
	db.writeMu.Lock()
	defer db.writeMu.Unlock()
	db.gate.Lock()
	defer db.gate.Unlock()
	if db.parking != nil {
		db.parking.Stop()
	}
	return db.shut(os.ErrClosed)
}

// shut closes Badger, after which reads fail with why. It needs both locks.
func (db *DB) shut(why error) error {
	db.epoch.Add(1)
	db.filter.restart()
	closing := db.badger
	db.badger, db.down, db.compacting = nil, why, false
	db.guard.reset()
	if closing == nil {
		return nil
	}
	if err := db.config.Space.Claim(db.flushBytes(), space.Cleanup); err != nil {
		// Closing would die of SIGBUS. Every write is synced, so nothing is lost.
		db.config.Logger.Warn("leaving the database to recover at the next start", "error", err)
		return nil
	}
	err := closing.Close()
	_ = db.config.Space.Restore(0) // for the next start; the next Check tries again
	return err
}

// survive turns a panic, which is Badger's answer to some bad bytes, into an error.
func (db *DB) survive(err *error) {
	if cause := recover(); cause != nil {
		*err = errors.Join(*err, disk.Damage{File: db.config.Dir, Problem: fmt.Sprintf("cannot be read (%.80v)", cause)})
	}
}

// logger passes on what Badger has to say. Only its errors need a person.
type logger struct{ *slog.Logger }

func (l logger) Errorf(format string, args ...any) {
	l.Error("database", "detail", strings.TrimSpace(fmt.Sprintf(format, args...)))
}

func (l logger) Warningf(format string, args ...any) {
	l.Debug("database", "detail", strings.TrimSpace(fmt.Sprintf(format, args...)))
}

func (logger) Infof(string, ...any)  {}
func (logger) Debugf(string, ...any) {}
