package store

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"

	"github.com/movefs/movefs/store/internal/disk"
)

// format is the version of a directory's layout. It rises only once the directory
// holds something that an older release would misread.
type format int

// A format is one more than a set of bits, so that each says what the directory has held.
const (
	firstFormat format = 1
	localFormat format = 2 // there have been records of local files
	deltaFormat format = 3 // there have been deltas
	lastFormat  format = 4 // there have been both
)

func (f format) known() bool { return f >= firstFormat && f <= lastFormat }

// with returns the format of a directory that has held what either has.
func (f format) with(other format) format { return ((f - 1) | (other - 1)) + 1 }

const (
	formatPrefix = "movefs state format "

	formatFile = "format"
	lockFile   = "lock"
	dbDir      = "db"
	journalDir = "journal"
	packsDir   = "packs"
)

var (
	errInUse  = errors.New("state directory is in use")
	errTooNew = errors.New("state format is too new")
)

// lockDir makes dir and locks it until unlock is called or the process ends.
func lockDir(dir string) (unlock func() error, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	return takeLock(dir, os.O_RDWR|os.O_CREATE, syscall.LOCK_EX)
}

// shareDir locks dir against writers, and writes nothing itself.
func shareDir(dir string) (unlock func() error, err error) {
	if unlock, err = takeLock(dir, os.O_RDONLY, syscall.LOCK_SH); errors.Is(err, os.ErrNotExist) {
		_, err = os.Stat(dir) // a writer would have made the lock
		return func() error { return nil }, err
	}
	return unlock, err
}

func takeLock(dir string, flag, how int) (unlock func() error, err error) {
	lock, err := os.OpenFile(filepath.Join(dir, lockFile), flag, 0o600)
	if err != nil {
		return nil, err
	}
	switch err = syscall.Flock(int(lock.Fd()), how|syscall.LOCK_NB); {
	case err == nil:
		return lock.Close, nil
	case errors.Is(err, syscall.EWOULDBLOCK):
		err = fmt.Errorf("%w: another movefs has %s open; unmount that folder first, or choose another --state", errInUse, dir)
	default:
		err = &os.PathError{Op: "lock", Path: lock.Name(), Err: err}
	}
	return nil, errors.Join(err, lock.Close())
}

// makeDirs makes the directories that are missing: a backup tool may have left
// out an empty one.
func makeDirs(fs disk.FS, dir string) error {
	if err := finishSwap(fs, dir); err != nil {
		return err
	}
	if err := os.RemoveAll(filepath.Join(dir, builtDir)); err != nil { // of a salvage that got no further
		return err
	}
	for _, name := range []string{dbDir, journalDir, packsDir} {
		if err := os.MkdirAll(filepath.Join(dir, name), 0o700); err != nil {
			return err
		}
	}
	return nil
}

// formatText has its line twice, so that a flipped bit in the number is not
// taken for a later format. Earlier releases write and read only the first.
func formatText(f format) string { return strings.Repeat(fmt.Sprintf("%s%d\n", formatPrefix, f), 2) }

// readFormat checks the format. A store is fresh until its format file, which is
// written last, exists. Along with damage it returns the format that is safe to assume.
func readFormat(dir string) (f format, fresh bool, err error) {
	path := filepath.Join(dir, formatFile)
	text, err := disk.ReadFile(disk.OS{}, path)
	if errors.Is(err, os.ErrNotExist) {
		return firstFormat, true, nil
	} else if err != nil {
		return lastFormat, false, err
	}
	line, rest, _ := strings.Cut(string(text), "\n")
	nextLine, _, _ := strings.Cut(rest, "\n")
	damage := disk.Damage{File: path, Problem: "does not name a movefs format", Harmless: true}
	switch first, second := formatOf(line), formatOf(nextLine); {
	case first.known() && second.known() && first != second:
		return first.with(second), false, damage
	case first.known():
		return first, false, nil
	case second.known():
		return second, false, damage
	case first < firstFormat:
		return lastFormat, false, damage
	default:
		return 0, false, fmt.Errorf("%w: %s has format %d and this movefs reads up to format %d; upgrade movefs", errTooNew, dir, first, lastFormat)
	}
}

// formatOf returns the format that a line names, or 0.
func formatOf(line string) format {
	digits, found := strings.CutPrefix(line, formatPrefix)
	if version, err := strconv.Atoi(digits); found && err == nil {
		return format(version)
	}
	return 0
}

// formatKeeper knows a store's format, and is the only writer of its file.
type formatKeeper struct {
	mu      sync.Mutex
	current format // 0 until it is read
}

// learn takes the format that was read, unless the store already knows its own.
func (k *formatKeeper) learn(f format) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.current = cmp.Or(k.current, f)
}

// write makes the file name the store's format, raised to include least.
func (k *formatKeeper) write(fs disk.FS, dir string, least format) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	f, path := cmp.Or(k.current, firstFormat).with(least), filepath.Join(dir, formatFile)
	// After a rise that failed, the file may be right and yet not be durable.
	if text, err := os.ReadFile(path); err == nil && string(text) == formatText(f) && f == k.current {
		return nil
	}
	if err := disk.WriteFile(fs, path, []byte(formatText(f))); err != nil {
		return err
	}
	// The directory's own name may be new too. Its parent need not be readable.
	if err := fs.SyncDir(filepath.Dir(filepath.Clean(dir))); err != nil && !errors.Is(err, os.ErrPermission) {
		return err
	}
	k.current = f
	return nil
}

// includes reports whether the store's format allows what f does.
func (k *formatKeeper) includes(f format) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.current.known() && k.current.with(f) == k.current
}

func (s *Store) writeFormat() error { return s.format.write(s.fs, s.dir, firstFormat) }

// raiseFormat durably makes the directory's format include f.
func (s *Store) raiseFormat(f format) error {
	if s.readOnly || s.format.includes(f) {
		return nil
	}
	return s.format.write(s.fs, s.dir, f)
}

// RaiseFormat durably gives the directory a format which releases that know nothing
// of local files refuse to open. Call it before committing a record that they would
// misread. It is cheap to repeat, and does nothing to a read-only store.
func (s *Store) RaiseFormat() error { return s.raiseFormat(localFormat) }

// FormatRaised reports whether RaiseFormat has ever raised the directory's format.
func (s *Store) FormatRaised() bool { return s.format.includes(localFormat) }
