// Package locate finds this machine's folders: the mount that holds a path, and
// the state directory behind a mount point.
package locate

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/statedir"
)

const maxSymlinks = 40

// Mount is a movefs mount. Its daemon may have died.
type Mount struct {
	Point string
	State statedir.Dir
	// Root is the directory of the folder that shows at Point. Only a bind
	// mount has another than "".
	Root string
	UID  int
}

// Table is the mounts of this machine, oldest first.
type Table []Mount

// Holding returns the mount that holds a resolved path, and the path within its folder.
func (t Table) Holding(path string) (found Mount, inner string, ok bool) {
	for _, m := range t {
		if rest, within := Within(m.Point, path); within && len(m.Point) >= len(found.Point) {
			found, inner, ok = m, filepath.Join(m.Root, rest), true
		}
	}
	return found, inner, ok
}

// Of returns the mount of a state directory.
func (t Table) Of(state statedir.Dir) (Mount, bool) {
	for _, m := range t {
		if m.State == state && m.Root == "" {
			return m, true
		}
	}
	return Mount{}, false
}

// Own returns one mount for each folder that this user has mounted.
func (t Table) Own() (own Table) {
	for _, m := range t {
		if first, _ := t.Of(m.State); first == m && m.UID == os.Getuid() {
			own = append(own, m)
		}
	}
	return own
}

// Within returns path relative to dir, if it is dir ("") or lies below it.
func Within(dir, path string) (string, bool) {
	if path == dir {
		return "", true
	}
	return strings.CutPrefix(path, strings.TrimSuffix(dir, "/")+"/")
}

// Resolve makes path absolute and free of symlinks, and expands a leading ~
// that a shell left alone. The path need not exist. Inside a mount, the last
// name is not followed: a symlink there, such as a note, is itself the subject.
func (t Table) Resolve(path string) (string, error) {
	whole, err := absolute(path)
	if err != nil {
		return "", err
	}
	resolved, rest := "/", names(whole)
	for links := 0; len(rest) > 0; {
		next := filepath.Join(resolved, rest[0])
		rest = rest[1:]
		target := t.linkTarget(next, len(rest) == 0)
		if target == "" {
			resolved = next
			continue
		}
		if links++; links > maxSymlinks {
			return "", fmt.Errorf("%s: %w", humantext.Quote(path), syscall.ELOOP)
		}
		if filepath.IsAbs(target) {
			resolved = "/"
		}
		rest = append(names(target), rest...)
	}
	return resolved, nil
}

// linkTarget returns "" if path is not a symlink to follow. It does not touch a
// mount point, whose daemon may be stuck.
func (t Table) linkTarget(path string, last bool) string {
	if m, _, inMount := t.Holding(path); inMount && (last || m.Point == path) {
		return ""
	}
	target, _ := os.Readlink(path) // whatever it is, it is no link
	return target
}

func names(path string) []string {
	return strings.FieldsFunc(path, func(r rune) bool { return r == '/' })
}

func absolute(path string) (string, error) {
	if path == "" {
		return "", errors.New("the path is empty")
	}
	if path == "~" || strings.HasPrefix(path, "~/") {
		home, err := os.UserHomeDir()
		return home + path[1:], err
	}
	if filepath.IsAbs(path) {
		return path, nil
	}
	// os.Getwd would stat the directory, and hang on a stuck mount. The system call
	// fails in a directory that another device has just moved, and PWD then stands in.
	dir, err := syscall.Getwd()
	if err != nil {
		if dir = os.Getenv("PWD"); !filepath.IsAbs(dir) {
			return "", fmt.Errorf("cannot find the current directory: %w", err)
		}
	}
	return dir + "/" + path, nil
}
