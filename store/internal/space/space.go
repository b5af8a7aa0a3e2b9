// Package space watches the room on the store's disk: free bytes, free inodes and
// quotas. It holds some of each back for when another program takes the rest.
package space

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/movefs/movefs/store/internal/disk"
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
	dir *os.File
	// roomyAt is when a check last found ample room, or nil.
	roomyAt atomic.Pointer[time.Time]

	mu      sync.Mutex // guards changes to all below
	ballast *ballast
	quota   quota
}

// Open takes over the ballast in dir. Check is what fills it.
func Open(dir string) (*Keeper, error) {
	handle, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	k := &Keeper{dir: handle}
	room, err := disk.RoomOf(handle)
	if err == nil {
		k.ballast, err = openBallast(dir, room)
	}
	if err != nil {
		return nil, errors.Join(err, handle.Close())
	}
	k.quota.allocate = k.tryBytes
	return k, nil
}

// Close leaves the ballast on disk, for the next Open.
func (k *Keeper) Close() error { return k.dir.Close() }

// Stat returns the free room, within any quota that is known, and the disk's size.
func (k *Keeper) Stat() (free, total int64, err error) {
	room, err := disk.RoomOf(k.dir)
	return k.quota.within(room.Free), room.Total, err
}

// Owed returns how much of the ballast has been released.
func (k *Keeper) Owed() int64 { return k.ballast.owed() * pieceBytes }

// Spend notes that n bytes were written without a Claim.
func (k *Keeper) Spend(n int64) { k.quota.spent.Add(n) }

// Refused notes what a write returned, and returns it with the cause and the
// next step if it is for want of room.
func (k *Keeper) Refused(err error) error {
	if !disk.IsFull(err) {
		return err
	}
	k.quota.forget()
	if errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("the disk quota for %s is used up; free some room or have it raised: %w", k.dir.Name(), quotaError{})
	}
	return fmt.Errorf("the disk that holds %s is full; free some room: %w", k.dir.Name(), err)
}

// filesFor returns how many files it takes to write n bytes of the database.
func filesFor(n int64) int64 {
	const smallestTable = 256 << 10
	return 2 + n/smallestTable
}

// A check that finds this much to spare answers for the next roomyFor. Should another
// program take it all at once, the write itself fails, and Claim always looks.
const (
	roomyBytes, roomyFiles = 4 << 30, 1 << 16
	roomyFor               = 10 * time.Millisecond
)

// Check returns ENOSPC unless n bytes can be written besides a whole ballast,
// which it restores as soon as it can. Most calls cost one system call at most.
func (k *Keeper) Check(n int64) error {
	if at := k.roomyAt.Load(); at != nil && time.Since(*at) < roomyFor && !k.quota.due(n, false) {
		return nil
	}
	room, err := disk.RoomOf(k.dir)
	if err != nil {
		return err
	}
	need := n + k.Owed()
	if k.quota.due(need, false) {
		k.mu.Lock()
		k.quota.update(need, room, false)
		k.mu.Unlock()
	}
	if k.Owed() == 0 && k.quota.within(room.Free) > n+roomyBytes && room.FreeFiles > filesFor(n)+roomyFiles {
		k.roomyAt.Store(new(time.Now()))
	}
	if err := cmp.Or(k.filesShort(room, filesFor(n)+k.ballast.owed()), k.bytesShort(room, need)); err != nil || k.Owed() == 0 {
		return err
	}
	return k.Restore(0)
}

// Restore takes back as much ballast as leaves n bytes free.
func (k *Keeper) Restore(n int64) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	free, _, err := k.Stat()
	if err != nil {
		return err
	}
	before := k.Owed()
	err = k.ballast.restore(free - n)
	k.Spend(before - k.Owed())
	return k.Refused(err)
}

// Claim sees to it that n bytes can be written, in as many files as the database
// needs for them, or returns ENOSPC. It releases ballast only if that is enough.
func (k *Keeper) Claim(n int64, purpose Purpose) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	room, err := disk.RoomOf(k.dir)
	if err != nil {
		return err
	}
	files := filesFor(n)
	if purpose == Opening {
		files += startFiles
	}
	if lacking := files - room.FreeFiles; lacking > 0 {
		if !k.release(lacking, purpose) {
			return k.filesShort(room, files)
		}
		room.FreeFiles = files
	}
	k.quota.update(n, room, true)
	lacking := n - k.quota.within(room.Free)
	// Root can write where statfs shows no room.
	if lacking <= 0 || k.release(piecesFor(lacking), purpose) || purpose == Opening && k.tryBytes(n) == nil {
		return nil
	}
	return k.bytesShort(room, n)
}

func piecesFor(n int64) int64 { return (n + pieceBytes - 1) / pieceBytes }

// startFiles is for the logs that Badger makes when it opens, and the daemon's socket.
const startFiles = 3

// ProveFiles makes and removes as many files as n bytes of the database need.
// That also meets a quota of inodes and the limit on descriptors, which statfs
// does not show.
func (k *Keeper) ProveFiles(n int64) error {
	for range filesFor(n) {
		file, err := disk.Nameless(k.dir.Name())
		if err != nil {
			return k.Refused(err)
		}
		defer func() { _ = file.Close() }() // nothing was written
	}
	return nil
}

// tryBytes allocates n bytes and gives them back.
func (k *Keeper) tryBytes(n int64) error {
	file, err := disk.Nameless(k.dir.Name())
	if err != nil {
		return err
	}
	return errors.Join(disk.Reserve(file, n), file.Close())
}

// Yield releases n bytes of ballast, if purpose may have that much.
func (k *Keeper) Yield(n int64, purpose Purpose) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.release(piecesFor(max(n, 1)), purpose)
}

func (k *Keeper) release(pieces int64, purpose Purpose) bool {
	before := k.Owed()
	defer func() { k.Spend(before - k.Owed()) }()
	return k.ballast.release(pieces, purpose)
}

func (k *Keeper) bytesShort(room disk.Room, need int64) error {
	const mib = 1 << 20
	switch free := k.quota.within(room.Free); {
	case free >= need:
		return nil
	case room.Free >= need && k.quota.isQuota.Load():
		return fmt.Errorf("the disk quota for %s leaves %.1f MiB and movefs needs %.1f MiB; free some room or have it raised: %w",
			k.dir.Name(), float64(free)/mib, float64(need)/mib, quotaError{})
	default:
		return fmt.Errorf("the disk that holds %s has %.1f MiB free and movefs needs %.1f MiB; free some room: %w",
			k.dir.Name(), float64(free)/mib, float64(need)/mib, syscall.ENOSPC)
	}
}

func (k *Keeper) filesShort(room disk.Room, need int64) error {
	if room.FreeFiles >= need {
		return nil
	}
	return fmt.Errorf("the disk that holds %s has %d inodes free and movefs needs %d; delete some small files there: %w",
		k.dir.Name(), room.FreeFiles, need, syscall.ENOSPC)
}
