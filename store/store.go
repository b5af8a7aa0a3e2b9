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
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"

	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/journal"
	"github.com/movefs/movefs/store/internal/lsm"
	"github.com/movefs/movefs/store/internal/pack"
	"github.com/movefs/movefs/store/internal/space"
)

var (
	// ErrMissing means that a chunk is not stored here.
	ErrMissing = errors.New("chunk is not stored here")
	// ErrDamaged means that bytes from the disk or from a peer failed a check.
	ErrDamaged = disk.ErrDamaged
)

// Options configures a Store.
type Options struct {
	// Logger hears of damage, recovery and deferred work. Nil discards.
	Logger *slog.Logger
}

// Store is an open state directory. It is safe for concurrent use, except for
// its Records.
type Store struct {
	dir     string
	logger  *slog.Logger
	unit    int64 // scales buffers and the reserve to the disk
	space   *space.Keeper
	db      *lsm.DB
	packs   *pack.Set
	codec   *pack.Codec
	index   *index
	ledger  *ledger
	records *Records
	buffers sync.Pool // of *[]byte, to pack chunks in

	checkpoints *checkpointer
	putting     sync.RWMutex // read-held by each put, so Collect and Close can wait for them
	collecting  sync.Mutex   // before putting

	closers   []func() error
	closeOnce sync.Once
}

// Open opens the store in dir, making it if need be, and recovers from any crash.
func Open(dir string, o Options) (*Store, error) { return open(dir, o, disk.OS{}) }

func open(dir string, o Options, fs disk.FS) (*Store, error) {
	s := &Store{dir: dir, logger: cmp.Or(o.Logger, slog.New(slog.DiscardHandler))}
	s.buffers.New = func() any { return new([]byte) }
	if err := s.open(fs); err != nil {
		if errors.Is(err, ErrDamaged) {
			err = fmt.Errorf("%w; restore %s from a backup, or move it aside and join the folder again", err, dir)
		}
		return nil, errors.Join(err, s.release())
	}
	s.records = &Records{ledger: s.ledger}
	s.checkpoints = startCheckpointer(s.ledger)
	_ = s.Room() // fills the ballast; a full disk is no reason not to open
	return s, nil
}

func (s *Store) open(fs disk.FS) error {
	lock, err := lockDir(s.dir)
	if err != nil {
		return err
	}
	s.closers = append(s.closers, lock.Close)
	fresh, err := prepareDir(s.dir)
	if err != nil {
		return err
	}
	if err := s.openParts(fs); err != nil {
		return err
	}
	s.index = newIndex(s.db)
	s.ledger = newLedger(journal.In(fs, filepath.Join(s.dir, journalDir)), s)
	s.closers = append(s.closers, s.ledger.close)
	if err := s.recover(fresh); err != nil || !fresh {
		return err
	}
	return writeFormat(fs, s.dir)
}

func (s *Store) openParts(fs disk.FS) (err error) {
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
	s.db, err = lsm.Open(lsm.Config{Dir: filepath.Join(s.dir, dbDir), MemtableBytes: s.unit, Space: s.space, Logger: s.logger})
	if err != nil {
		return err
	}
	s.closers = append(s.closers, s.db.Close)
	if s.packs, err = pack.Open(fs, filepath.Join(s.dir, packsDir), packUnits*s.unit); err != nil {
		return err
	}
	s.closers = append(s.closers, s.packs.Close)
	return nil
}

// Close syncs and closes the store. Uncommitted changes are dropped. It waits
// for a running Collect or Compact, so cancel those first.
func (s *Store) Close() (err error) {
	s.closeOnce.Do(func() {
		s.checkpoints.stop()
		s.collecting.Lock()
		defer s.collecting.Unlock()
		s.putting.Lock()
		defer s.putting.Unlock()
		if err = s.Sync(); err == nil {
			// On a full disk the journal keeps the changes until the next start.
			if err = s.checkpoints.drain(); disk.IsFull(err) {
				err = nil
			}
		}
		s.ledger.failure.Store(&os.ErrClosed)
		err = errors.Join(err, s.release())
	})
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
func (s *Store) Sync() error { return s.ledger.sync(false) }
