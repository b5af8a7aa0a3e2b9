// Package cli tests the commands as a person or a script uses them.
package cli

import (
	"encoding/json"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/dev/movetest"
)

// loopback keeps a daemon that a test starts by hand off the network.
const loopback = "--no-discovery --listen /ip4/127.0.0.1/tcp/0"

func TestMain(m *testing.M) { movetest.Main(m) }

// sh runs a script in the scratch directory.
func sh(f *movetest.Folder, script string) string {
	return f.Run("bash", "-eo", "pipefail", "-c", script)
}

func trySh(f *movetest.Folder, script string) movetest.Result {
	return f.Try("bash", "-eo", "pipefail", "-c", script)
}

func expectText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func expectFailure(t *testing.T, result movetest.Result, parts ...string) {
	t.Helper()
	if result.Code != 1 {
		t.Errorf("exit status %d, want 1\n%s%s", result.Code, result.Stdout, result.Stderr)
	}
	expectText(t, result.Stderr, parts...)
}

func expectAbsent(t *testing.T, paths ...string) {
	t.Helper()
	for _, path := range paths {
		if _, err := os.Lstat(path); !os.IsNotExist(err) {
			t.Errorf("%s is there (%v)", path, err)
		}
	}
}

// expectKeys checks the keys of each object in a listing, which must have one.
func expectKeys(t *testing.T, listing, keys string) {
	t.Helper()
	var objects []map[string]json.RawMessage
	if err := json.Unmarshal([]byte(listing), &objects); err != nil || len(objects) == 0 {
		t.Fatalf("%v:\n%s", err, listing)
	}
	for _, object := range objects {
		if got := strings.Join(slices.Sorted(maps.Keys(object)), " "); got != keys {
			t.Errorf("the keys are %s, want %s", got, keys)
		}
	}
}

// onTerminal runs a command with a terminal for all three streams.
func onTerminal(t *testing.T, f *movetest.Folder, command string) string {
	t.Helper()
	movetest.NeedTools(t, "script")
	return f.Run("script", "-qec", command, "/dev/null")
}
