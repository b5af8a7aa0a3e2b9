// Package movetest runs the real movefs binary on loopback, for end-to-end tests.
//
//	func TestMain(m *testing.M) { movetest.Main(m) }
//
//	func TestEdit(t *testing.T) {
//		f, a, b := movetest.Pair(t)
//		a.Sh("echo 1 >f")
//		f.Converge()
//		b.ExpectTree(movetest.Tree{"f": "1"})
//	}
//
// Methods fail the test when something goes wrong, so they belong on the test's
// goroutine; those named Try return a Result instead. A test fails too if a
// daemon reports a data race or a panic.
package movetest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/movefs/movefs/fs"
)

// binaryVariable names a binary to test in place of one built from the source.
const binaryVariable = "MOVEFS"

func buildDir() string {
	return filepath.Join(os.TempDir(), "movefs-test-binary-"+strconv.Itoa(os.Getpid()))
}

var build = sync.OnceValues(func() (string, error) {
	if given := os.Getenv(binaryVariable); given != "" {
		path, err := exec.LookPath(given)
		if err != nil {
			return "", err
		}
		return filepath.Abs(path)
	}
	if err := os.Mkdir(buildDir(), 0o755); err != nil {
		return "", err
	}
	path := filepath.Join(buildDir(), "movefs")
	args := []string{"build", "-buildvcs=false", "-ldflags=-w", "-o", path, "-race=" + strconv.FormatBool(raceDetector())}
	if out, err := exec.Command("go", append(args, "github.com/movefs/movefs/cmd/movefs")...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w\n%s", err, out)
	}
	return path, noteSources()
})

// noteSources lists the module's directories. That is how go test learns that a
// cached result depends on code which the test does not import.
func noteSources() error {
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}").Output()
	if err != nil {
		return err
	}
	return filepath.WalkDir(strings.TrimSpace(string(root)), func(_ string, entry os.DirEntry, err error) error {
		if err != nil || entry.IsDir() && strings.HasPrefix(entry.Name(), ".") {
			return filepath.SkipDir
		}
		return nil
	})
}

func raceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// Main runs a package's tests and then removes the binary. Call it from TestMain.
func Main(m *testing.M) {
	defer os.RemoveAll(buildDir())
	m.Run()
}

// Binary returns the path of movefs: $MOVEFS, or else one built on first use,
// with the race detector if the test has it.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	if err != nil {
		t.Fatalf("building movefs: %v", err)
	}
	return path
}

// NeedFUSE skips the test where nothing can be mounted, or fails it under CI.
func NeedFUSE(t testing.TB) {
	t.Helper()
	if err := fs.Check(); err != nil {
		Lacking(t, err.Error())
	}
}

// NeedTools skips the test unless the programs are installed, or fails it under CI.
func NeedTools(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			Lacking(t, program+" is not installed")
		}
	}
}

// Lacking skips a test that this machine cannot run, or fails it under CI.
func Lacking(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(why)
	}
	t.Skip(why)
}
