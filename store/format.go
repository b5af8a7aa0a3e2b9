package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/movefs/movefs/store/internal/disk"
)

const (
	// format is the version of the directory's layout. It rises only for a
	// change that an older release would misread.
	format       = 1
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
func formatText() string { return strings.Repeat(fmt.Sprintf("%s%d\n", formatPrefix, format), 2) }

// readFormat checks the format. A store is fresh until its format file, which is
// written last, exists.
func readFormat(dir string) (fresh bool, err error) {
	path := filepath.Join(dir, formatFile)
	text, err := disk.ReadFile(disk.OS{}, path)
	if err != nil {
		if errors.Is(err, os.ErrNotExist) {
			return true, nil
		}
		return false, err
	}
	first, rest, _ := strings.Cut(string(text), "\n")
	second, _, _ := strings.Cut(rest, "\n")
	switch version := formatOf(first); {
	case version == format:
		return false, nil
	case version < format || formatOf(second) == format:
		return false, disk.Damage{File: path, Problem: "does not name a movefs format", Harmless: true}
	default:
		return false, fmt.Errorf("%w: %s has format %d and this movefs reads up to format %d; upgrade movefs", errTooNew, dir, version, format)
	}
}

// formatOf returns the format that a line names, or 0.
func formatOf(line string) int {
	digits, found := strings.CutPrefix(line, formatPrefix)
	if version, err := strconv.Atoi(digits); found && err == nil {
		return version
	}
	return 0
}

func writeFormat(fs disk.FS, dir string) error {
	path := filepath.Join(dir, formatFile)
	if text, err := os.ReadFile(path); err == nil && string(text) == formatText() {
		return nil
	}
	if err := disk.WriteFile(fs, path, []byte(formatText())); err != nil {
		return err
	}
	// The directory's own name may be new too. Its parent need not be readable.
	if err := fs.SyncDir(filepath.Dir(filepath.Clean(dir))); !errors.Is(err, os.ErrPermission) {
		return err
	}
	return nil
}
