package movetest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

// releasedCommit is the first release. Every later build must share a folder
// with it, and open its state.
const releasedCommit = "c2e145e53c64fc53f06013cc1b52a24a99812e53"

// Released returns the path of the released movefs. It is built from the
// repository's history on first use, into the user's cache directory. Without
// that history the test is skipped, or fails under CI.
func Released(t testing.TB) string {
	t.Helper()
	NeedTools(t, "git", "tar")
	if exec.Command("git", "cat-file", "-e", releasedCommit).Run() != nil {
		Lacking(t, "this copy lacks the released commit "+releasedCommit+": clone the repository, or run git fetch --unshallow")
	}
	path, err := BuildReleased()
	if err != nil {
		t.Fatalf("building the released movefs: %v", err)
	}
	return path
}

// BuildReleased is Released for a caller that is no test.
func BuildReleased() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "movefs", "released-"+releasedCommit)
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	// The tests of several packages may want it at once, and one builds it.
	lock, err := os.Open(dir)
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX); err != nil {
		return "", err
	}
	path := filepath.Join(dir, "movefs")
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	// The binary gets its name last, so an interrupted build leaves none.
	const script = `rm -rf "$0/source"; mkdir "$0/source"
		git -C "$(git rev-parse --show-toplevel)" archive "$1" | tar -xC "$0/source"
		go -C "$0/source" build -buildvcs=false -o movefs ./cmd/movefs
		mv "$0/source/movefs" "$0"; rm -r "$0/source"`
	if out, err := exec.Command("bash", "-eo", "pipefail", "-c", script, dir, releasedCommit).CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w\n%s", err, out)
	}
	return path, nil
}
