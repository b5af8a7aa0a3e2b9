package locate

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/movefs/movefs/internal/statedir"
)

// recordLayout is a file under known/. Quoting keeps paths that are not UTF-8.
const recordLayout = "format 1\nstate %q\nmount %q\n"

// Folder is a state directory that this user has started.
type Folder struct {
	State statedir.Dir
	// Point is where it was last mounted, or "" if it was last served.
	Point string
	// Record is the file that says so.
	Record string

	used time.Time
}

// dataDir is movefs's place in the XDG data directory.
func dataDir() (string, error) {
	if dir := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(dir) {
		return filepath.Join(dir, "movefs"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", errors.New("neither HOME nor XDG_DATA_HOME is set\nSay where the folder's state goes with --state")
	}
	return filepath.Join(home, ".local", "share", "movefs"), nil
}

// nameFor returns a short, readable name that only path has.
func nameFor(path string) string {
	label := strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' {
			return r
		}
		return '_'
	}, filepath.Base(path))
	sum := sha256.Sum256([]byte(path))
	return fmt.Sprintf("%.32s-%x", label, sum[:6])
}

// DefaultState is the state directory of a folder first mounted at point.
func DefaultState(point string) (statedir.Dir, error) {
	dir, err := dataDir()
	if err != nil {
		return "", err
	}
	resolved, err := Table(nil).Resolve(filepath.Join(dir, "folders", nameFor(point)))
	return statedir.Dir(resolved), err
}

// Known lists this user's folders, the last started first. Their states may be gone.
func Known() (folders []Folder) {
	dir, err := dataDir()
	if err != nil {
		return nil
	}
	entries, _ := os.ReadDir(filepath.Join(dir, "known")) // there are none yet
	for _, entry := range entries {
		if f, err := readRecord(filepath.Join(dir, "known", entry.Name())); err == nil && entry.Name() == nameFor(string(f.State)) {
			folders = append(folders, f)
		}
	}
	slices.SortFunc(folders, func(a, b Folder) int { return b.used.Compare(a.used) })
	return folders
}

func readRecord(path string) (Folder, error) {
	info, err := os.Stat(path)
	if err != nil {
		return Folder{}, err
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return Folder{}, err
	}
	f := Folder{Record: path, used: info.ModTime()}
	_, err = fmt.Sscanf(string(text), recordLayout, (*string)(&f.State), &f.Point)
	return f, err
}

// Last returns the folder that was last mounted at or above a resolved path,
// and the path within it.
func Last(path string) (found Folder, inner string, ok bool) {
	for _, f := range Known() {
		if rest, within := Within(f.Point, path); within && len(f.Point) > len(found.Point) {
			found, inner, ok = f, rest, true
		}
	}
	return found, inner, ok
}

// Remember records that state is mounted at point, or served if that is "". It
// forgets the folders of which nothing is left.
func Remember(state statedir.Dir, point string) error {
	dir, err := dataDir()
	if err != nil {
		return err
	}
	for _, f := range Known() {
		if gone(string(f.State)) && gone(f.Point) {
			_ = os.Remove(f.Record) // another daemon was quicker
		}
	}
	path := filepath.Join(dir, "known", nameFor(string(state)))
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := statedir.WriteFile(path, fmt.Appendf(nil, recordLayout, string(state), point)); err != nil {
		return err
	}
	return os.Chtimes(path, time.Time{}, time.Now())
}

// Moved updates the record of a known folder whose mount point has another path
// by now, so that the next mount there finds its state.
func Moved(state statedir.Dir, point string) error {
	if slices.ContainsFunc(Known(), func(f Folder) bool { return f.State == state && f.Point != point }) {
		return Remember(state, point)
	}
	return nil
}

func gone(path string) bool {
	_, err := os.Readlink(path) // unlike stat, this asks nothing of a mount at path
	return errors.Is(err, os.ErrNotExist)
}
