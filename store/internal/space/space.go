// Package space watches the free room on the store's disk, and holds some back
// in a ballast file for when another program takes the rest.
package space

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/movefs/movefs/store/internal/disk"
)

const (
	minBallast = 2 << 20
	maxBallast = 8 << 20
	// releaseStep is little, since any program may take what is released.
	releaseStep = 64 << 10
)

// Purpose decides how much of the ballast a claim may use.
type Purpose int

const (
	// Housekeeping can wait for room, so it gets none of the ballast.
	Housekeeping Purpose = iota
	// Work leaves half of it.
	Work
	// Cleanup, which gives room back, leaves an eighth.
	Cleanup
	// Opening may use all of it.
	Opening
)

// Keeper is safe for concurrent use.
type Keeper struct {
	dir  *os.File
	full int64 // the ballast's size when none is released

	mu      sync.Mutex // guards changes to ballast and held
	ballast *os.File
	held    atomic.Int64
}

// Open takes over the ballast in dir. Check is what fills it.
func Open(dir string) (*Keeper, error) {
	handle, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	path := filepath.Join(dir, "ballast")
	ballast, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, errors.Join(err, handle.Close())
	}
	k := &Keeper{dir: handle, ballast: ballast}
	_, total, err := k.Stat()
	if err != nil {
		return nil, errors.Join(err, k.Close())
	}
	k.full = min(max(total/16, minBallast), maxBallast)
	k.held.Store(min(disk.Allocated(path), k.full)) // a copy of it may be sparse
	return k, nil
}

// Close leaves the ballast on disk, for the next Open.
func (k *Keeper) Close() error { return errors.Join(k.ballast.Close(), k.dir.Close()) }

// Stat returns the disk's free room and size in bytes.
func (k *Keeper) Stat() (free, total int64, err error) {
	var stat syscall.Statfs_t
	if err := syscall.Fstatfs(int(k.dir.Fd()), &stat); err != nil {
		return 0, 0, &os.PathError{Op: "statfs", Path: k.dir.Name(), Err: err}
	}
	if stat.Blocks == 0 { // ramfs and an unlimited tmpfs state no size
		return 1 << 50, 1 << 50, nil
	}
	block := uint64(stat.Bsize)
	return int64(stat.Bavail * block), int64(stat.Blocks * block), nil
}

// Owed returns how much of the ballast has been released.
func (k *Keeper) Owed() int64 { return k.full - k.held.Load() }

// Check returns ENOSPC unless n bytes are free besides a whole ballast, which
// it restores as soon as it can.
func (k *Keeper) Check(n int64) error {
	free, _, err := k.Stat()
	if err != nil {
		return err
	}
	owed := k.Owed()
	if free < n+owed {
		return k.short(free, n+owed)
	}
	if owed == 0 {
		return nil
	}
	return k.Restore(0)
}

// Restore takes back as much ballast as leaves n bytes free.
func (k *Keeper) Restore(n int64) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	free, _, err := k.Stat()
	more := min(k.Owed(), free-n-releaseStep)
	if err != nil || more <= 0 {
		return err
	}
	if err := disk.Allocate(k.ballast, k.held.Load()+more); err != nil {
		return err
	}
	k.held.Add(more)
	return nil
}

// Claim sees to it that n bytes are free, or returns ENOSPC. It releases
// ballast only if that is enough.
func (k *Keeper) Claim(n int64, purpose Purpose) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	free, _, err := k.Stat()
	if err != nil || free >= n {
		return err
	}
	if n-free <= k.spare(purpose) {
		return k.release(n-free, purpose)
	}
	if purpose == Opening && k.fits(n) {
		return nil
	}
	return k.short(free, n)
}

// fits tries to allocate n bytes, which root can where statfs shows no room.
// For a moment it may leave none, so nothing else must be writing.
func (k *Keeper) fits(n int64) bool {
	held := k.held.Load()
	err := disk.Allocate(k.ballast, held+n)
	return errors.Join(err, k.ballast.Truncate(held)) == nil
}

// Yield releases n bytes of ballast, if purpose may have that much.
func (k *Keeper) Yield(n int64, purpose Purpose) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return n <= k.spare(purpose) && k.release(n, purpose) == nil
}

func (k *Keeper) spare(purpose Purpose) int64 {
	floor := [...]int64{Housekeeping: k.full, Work: k.full / 2, Cleanup: k.full / 8, Opening: 0}
	return k.held.Load() - floor[purpose]
}

func (k *Keeper) release(n int64, purpose Purpose) error {
	keep := k.held.Load() - min(n+releaseStep, k.spare(purpose))
	if err := k.ballast.Truncate(keep); err != nil {
		return err
	}
	k.held.Store(keep)
	// Some file systems reuse freed blocks only once that is durable.
	return k.ballast.Sync()
}

func (k *Keeper) short(free, need int64) error {
	const mib = 1 << 20
	return fmt.Errorf("the disk that holds %s has %.1f MiB free and movefs needs %.1f MiB; free some room: %w",
		k.dir.Name(), float64(free)/mib, float64(need)/mib, syscall.ENOSPC)
}
