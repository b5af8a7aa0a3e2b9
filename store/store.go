// Package store keeps a replica's records and file content in a directory.
//
// Records are ordered keys and values. A commit is one append to a journal,
// and reaches Badger later, in bulk. Content is chunks named by their hash,
// kept in pack files. After any crash the store holds a prefix of its commits,
// with every chunk that was put before them. docs/storage.md gives the formats
// and the write order.
package store

import (
	"cmp"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/movefs/movefs/store/internal/dbfile"
	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/lsm"
	"github.com/movefs/movefs/store/internal/pack"
	"github.com/movefs/movefs/store/internal/space"
)

var (
	// ErrMissing means that a chunk is not stored here.
	ErrMissing = errors.New("chunk is not stored here")
	// ErrDamaged means that bytes from the disk or from a peer failed a check.
	ErrDamaged = disk.ErrDamaged
	// ErrNeedsRepair means that the database or the journal is damaged, which only
	// a salvage gets past. Such an error names the file, and is ErrDamaged too.
	ErrNeedsRepair = disk.ErrNeedsRepair
	// ErrStopped means that the store refuses all writes. The error also wraps the
	// cause: ErrNeedsRepair, or what the disk answered to a sync.
	ErrStopped = errors.New("the store has stopped writing")
)

// Options configures a Store.
type Options struct {
	// Logger hears of damage, recovery and deferred work. Nil discards.
	Logger *slog.Logger
	// ReadOnly changes no file and needs no room. It opens a damaged store too,
	// with what can be read, and Losses says what cannot. Commits last until Close.
	ReadOnly bool
}

// Store is an open state directory. It is safe for concurrent use, except for
// its Records.
type Store struct {
	dir     string
	fs      disk.FS
	logger  *slog.Logger
	format  *formatKeeper
	unit    int64 // scales buffers and the reserve to the disk
	space   *space.Keeper
	db      *lsm.DB
	packs   *pack.Set
	codec   *pack.Codec
	index   *index
	ledger  *ledger
	records *Records
	buffers sync.Pool // of *[]byte, to pack chunks in
	deltas  deltaMaker

	readOnly bool          // there is then no space, and no checkpoints
	damage   []disk.Damage // that a read-only store was opened past
	salvages atomic.Uint64 // how often the database was replaced while open

	checkpoints *checkpointer
	putting     sync.RWMutex // read-held by each put, so Collect and Close can wait for them
	collecting  sync.Mutex   // before putting

	closers   []func() error
	closeOnce sync.Once
}

// Open opens the store in dir, making it if need be, and recovers from any crash.
// If it gives ErrNeedsRepair it has changed nothing.
func Open(dir string, o Options) (*Store, error) { return open(dir, o, disk.OS{}) }

func newStore(dir string, o Options, fs disk.FS) *Store {
	s := &Store{dir: dir, fs: fs, format: &formatKeeper{}, logger: cmp.Or(o.Logger, slog.New(slog.DiscardHandler))}
	s.deltas.store = s
	s.buffers.New = func() any { return new([]byte) }
	return s
}

func open(dir string, o Options, fs disk.FS) (*Store, error) {
	s := newStore(dir, o, fs)
	openFiles := s.openWritable
	if o.ReadOnly {
		openFiles = s.openReadOnly
	}
	if err := openFiles(); err != nil {
		return nil, errors.Join(err, s.release())
	}
	s.records = &Records{ledger: s.ledger}
	if !s.readOnly {
		s.checkpoints = startCheckpointer(s.ledger)
		_ = s.Room() // fills the ballast; a full disk is no reason not to open
	}
	return s, nil
}

func (s *Store) openWritable() error {
	lock, err := lockDir(s.dir)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, lock)
	if err := s.forgetFailedWrites(); err != nil {
		return err
	}
	v, err := s.survey()
	if err != nil {
		return err
	}
	tables := v.files.Tables()
	if err := cmp.Or(refusal(v.damage()), v.files.Close()); err != nil {
		return err
	}
	if err := makeDirs(s.fs, s.dir); err != nil {
		return err
	}
	if err := s.openParts(tables); err != nil {
		return err
	}
	s.index = newIndex(s.db)
	s.ledger = newLedger(s)
	s.closers = append(s.closers, s.ledger.close)
	if err := s.recover(v); err != nil {
		return err
	}
	// A store that has opened before can do without the newer wording.
	if err := s.writeFormat(); v.fresh {
		return err
	}
	return nil
}

func (s *Store) openParts(checked []*dbfile.Table) (err error) {
	if s.codec, err = pack.NewCodec(); err != nil {
		return err
	}
	if s.space, err = space.Open(s.dir); err != nil {
		return err
	}
	s.closers = append(s.closers, s.space.Close)
	_, total, err := s.space.Stat()
	if err != nil {
		return err
	}
	s.unit = min(max(total/128, minUnit), maxUnit)
	s.db, err = lsm.Open(lsm.Config{
		Dir: filepath.Join(s.dir, dbDir), MemtableBytes: s.unit, Space: s.space, Logger: s.logger,
		OnDamage: func(err error) { _ = s.ledger.fail(err) }, // the read that found it returns it
	}, checked)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, s.db.Close)
	if s.packs, err = pack.Open(s.fs, filepath.Join(s.dir, packsDir), packUnits*s.unit); err != nil {
		return err
	}
	s.closers = append(s.closers, s.packs.Close)
	return nil
}

// Close syncs and closes the store. Uncommitted changes are dropped. It waits
// for a running Collect or Compact, so cancel those first.
func (s *Store) Close() (err error) {
	s.closeOnce.Do(func() {
		if !s.readOnly {
			s.checkpoints.stop()
		}
		s.collecting.Lock()
		defer s.collecting.Unlock()
		s.putting.Lock()
		defer s.putting.Unlock()
		if !s.readOnly {
			err = s.finishWriting()
		}
		s.ledger.failure.Store(&os.ErrClosed)
		err = errors.Join(err, s.release())
	})
	return err
}

// finishWriting leaves the changes in the journal for the next start if the disk
// is full or the database is damaged.
func (s *Store) finishWriting() error {
	err := s.Sync()
	if err == nil {
		err = s.checkpoints.drain()
	}
	if disk.IsFull(err) && s.ledger.err() == nil {
		return nil
	}
	if errors.Is(err, ErrNeedsRepair) {
		return s.ledger.syncDespiteDamage()
	}
	return err
}

func (s *Store) release() (err error) {
	for i := len(s.closers) - 1; i >= 0; i-- {
		err = errors.Join(err, s.closers[i]())
	}
	return err
}

// Records returns the store's single writer of records.
func (s *Store) Records() *Records { return s.records }

// Sync makes all commits and chunks so far survive power loss. If the disk
// fails to, the store refuses every later write: the kernel may have dropped
// the data, so a second try would succeed and mean nothing.
func (s *Store) Sync() error {
	if s.readOnly {
		return s.ledger.err()
	}
	return s.ledger.sync(false)
}
