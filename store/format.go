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

// lockDir makes dir and locks it until the file is closed or the process ends.
func lockDir(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock, err := os.OpenFile(filepath.Join(dir, lockFile), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	switch err = syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); {
	case err == nil:
		return lock, nil
	case errors.Is(err, syscall.EWOULDBLOCK):
		err = fmt.Errorf("%w: another movefs has %s open; unmount that folder first, or choose another --state", errInUse, dir)
	default:
		err = &os.PathError{Op: "lock", Path: lock.Name(), Err: err}
	}
	return nil, errors.Join(err, lock.Close())
}

// prepareDir checks the format, and makes the directories that are missing: a
// backup tool may have left out an empty one. A store is fresh until its format
// file, which is written last, exists.
func prepareDir(dir string) (fresh bool, err error) {
	text, err := os.ReadFile(filepath.Join(dir, formatFile))
	if fresh = errors.Is(err, os.ErrNotExist); err == nil {
		err = checkFormat(dir, string(text))
	}
	if err != nil && !fresh {
		return false, err
	}
	for _, name := range []string{dbDir, journalDir, packsDir} {
		if err := os.MkdirAll(filepath.Join(dir, name), 0o700); err != nil {
			return false, err
		}
	}
	return fresh, nil
}

func checkFormat(dir, text string) error {
	line, _, _ := strings.Cut(text, "\n")
	digits, found := strings.CutPrefix(line, formatPrefix)
	version, err := strconv.Atoi(digits)
	if !found || err != nil || version < 1 {
		return fmt.Errorf("%w: %s does not name a movefs format", ErrDamaged, filepath.Join(dir, formatFile))
	}
	if version > format {
		return fmt.Errorf("%w: %s has format %d and this movefs reads up to format %d; upgrade movefs", errTooNew, dir, version, format)
	}
	return nil
}

func writeFormat(fs disk.FS, dir string) error {
	if err := disk.WriteFile(fs, filepath.Join(dir, formatFile), fmt.Appendf(nil, "%s%d\n", formatPrefix, format)); err != nil {
		return err
	}
	// The directory's own name may be new too. Its parent need not be readable.
	if err := fs.SyncDir(filepath.Dir(filepath.Clean(dir))); !errors.Is(err, os.ErrPermission) {
		return err
	}
	return nil
}
