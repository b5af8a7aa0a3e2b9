package store

import (
	"math"
	"path/filepath"

	"github.com/movefs/movefs/store/internal/disk"
)

const (
	// The unit is 1/128 of the disk within these bounds. It is the size of
	// Badger's memtable, and of the journal at which a checkpoint starts.
	minUnit = 1 << 20
	maxUnit = 4 << 20
	// packUnits is the size of a pack.
	packUnits = 16
)

// Usage describes a store and its disk, in bytes.
type Usage struct {
	// Stored is the room that records and chunks take.
	Stored uint64
	// Free and Total are the disk's.
	Free, Total uint64
	// Reserve is how much of Free is kept for deleting and for the database's
	// own work. Room fails when Free is below it.
	Reserve uint64
}

// reserve is the room for a checkpoint, for the journal until then, and for
// the records that deleting many files writes.
func (s *Store) reserve() int64 {
	return s.db.Headroom(s.unit) + 2*s.unit + s.db.Stored()/4 + s.ledger.backlog.Load()
}

// Room returns why the store takes no more data, with the next step. The error
// wraps syscall.ENOSPC when only the reserve is left, of the disk, its inodes or
// a quota; for a quota it wraps syscall.EDQUOT too. It wraps ErrStopped after
// damage or a failed sync. Commit may use the reserve, so ask before any change
// that adds data. While there is room it costs one system call at most.
func (s *Store) Room() error {
	if err := s.ledger.err(); err != nil || s.readOnly {
		return err
	}
	err := s.space.Check(s.reserve())
	if disk.IsFull(err) { // perhaps only because a compaction is using its part of the reserve
		return s.space.Check(max(s.reserve()-s.db.Copied(), 0))
	}
	return err
}

// Usage returns the current figures.
func (s *Store) Usage() Usage {
	if s.readOnly { // commits stay in memory, so no disk limits them
		return Usage{Free: math.MaxInt64, Total: math.MaxInt64}
	}
	free, total, _ := s.space.Stat() // zeros if the disk will not say
	stored := s.packs.Stored() + s.db.Stored() + disk.AllocatedIn(filepath.Join(s.dir, journalDir), "")
	return Usage{uint64(max(stored, 0)), uint64(free), uint64(total), uint64(s.reserve() + s.space.Owed())}
}
