package space

import (
	"errors"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/movefs/movefs/store/internal/disk"
)

const (
	minBallast = 2 << 20
	maxBallast = 8 << 20
	// pieceBytes is little, since any program may take what is released.
	pieceBytes = 64 << 10
)

// ballast holds bytes and inodes in a directory of small files. Deleting one works
// on any full disk. Cutting a large file does not: btrfs frees only whole extents,
// and at a quota refuses to cut at all. Changes need the Keeper's lock.
type ballast struct {
	pieces disk.Numbered[uint32]
	full   int64        // how many pieces there are when none is released
	held   atomic.Int64 // they are numbered from 0
}

func openBallast(dir string, room disk.Room) (*ballast, error) {
	b := &ballast{
		pieces: disk.Numbered[uint32]{Dir: filepath.Join(dir, "ballast.d")},
		full:   min(max(room.Total/16, minBallast), maxBallast) / pieceBytes,
	}
	numbers, err := b.pieces.List()
	for _, n := range numbers {
		// A copy of a piece may be sparse.
		if path := b.pieces.Path(n); int64(n) >= b.full || disk.Allocated(path) < pieceBytes || !b.held.CompareAndSwap(int64(n), int64(n)+1) {
			_ = os.Remove(path) // restore writes over it
		}
	}
	_ = os.Remove(filepath.Join(dir, "ballast")) // earlier releases keep it in one file
	return b, err
}

// owed returns how many pieces have been released.
func (b *ballast) owed() int64 { return b.full - b.held.Load() }

// restore takes back as many pieces as fit well in room bytes.
func (b *ballast) restore(room int64) error {
	for ; b.owed() > 0 && room >= 2*pieceBytes; room -= pieceBytes {
		if err := os.Mkdir(b.pieces.Dir, 0o700); err != nil && !errors.Is(err, os.ErrExist) {
			return err
		}
		file, err := os.OpenFile(b.pieces.Path(uint32(b.held.Load())), os.O_WRONLY|os.O_CREATE, 0o600)
		if err != nil {
			return err
		}
		if err := errors.Join(disk.Allocate(file, pieceBytes), file.Close()); err != nil {
			return errors.Join(err, os.Remove(file.Name()))
		}
		b.held.Add(1)
	}
	return nil
}

// release deletes n pieces, and one to spare, if purpose may have n.
func (b *ballast) release(n int64, purpose Purpose) bool {
	floor := [...]int64{Housekeeping: b.full, Work: b.full / 2, Cleanup: b.full / 8, Opening: 0}
	spare := b.held.Load() - floor[purpose]
	if n > spare {
		return false
	}
	for range min(n+1, spare) {
		if err := os.Remove(b.pieces.Path(uint32(b.held.Add(-1)))); err != nil && !errors.Is(err, os.ErrNotExist) {
			return false
		}
	}
	// Some file systems reuse freed blocks only once that is durable.
	return disk.OS{}.SyncDir(b.pieces.Dir) == nil
}
