package cli

import (
	"bufio"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
)

func expectEqual(t *testing.T, what, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %q, want %q", what, got, want)
	}
}

func logged(d *movetest.Device, flags ...string) string {
	var lines []string
	for _, e := range movetest.JSON[[]folder.Event](d, "log", "", flags...) {
		lines = append(lines, strings.TrimSpace(fmt.Sprint(e.Action, " ", e.Path, " ", e.To)))
	}
	return strings.Join(lines, ", ")
}

func TestTheLogShowsOnlyWhatIsAskedFor(t *testing.T) {
	f := movetest.New(t)
	a := f.Start("a")
	a.Sh("mkdir d dd; mkdir d/old")
	since := time.Now().Format(time.RFC3339Nano)
	a.Sh("mkdir x dd/y; mv x d/x; mv d/old out; mkdir $(seq -f dd/%g 250)")

	expectEqual(t, "below d", logged(a, "--only", "d"), "create d, create d/old, move x d/x, move d/old out")
	expectEqual(t, "below d, lately", logged(a, "--only", a.Path("d"), "--since", since), "move x d/x, move d/old out")
	expectEqual(t, "the last below d", logged(a, "--only", "d/", "--since", since, "-n", "1"), "move d/old out")
	expectEqual(t, "from inside", a.Sh("cd d; movefs log --only x | wc -l"), "1")
	expectEqual(t, "all since", a.Sh("movefs log --since "+since+" 2>&1 | wc -l"), "254")
	expectText(t, a.TryCLI("log", "", "--since", "1 week ago").Stderr, "does not reach back", "begins at")
	expectFailure(t, a.TryCLI("log", "", "--since", "2199-01-01"), "in the future")
	expectFailure(t, a.TryCLI("log", "", "--only", "/etc"), "not in this folder")
	expectText(t, a.TryCLI("log", "", "--since", "03/04").Stderr, "ambiguous", "Usage:")

	follow := f.Command(t.Context(), "movefs", "log", a.Dir, "--follow", "--json", "--since", since, "--only", "out")
	output, err := follow.StdoutPipe()
	if err != nil || follow.Start() != nil {
		t.Fatal("cannot follow the log:", err)
	}
	t.Cleanup(func() { _ = follow.Wait() }) // the test's context has killed it
	lines := bufio.NewScanner(output)
	next := func() string {
		var e folder.Event
		if !lines.Scan() || json.Unmarshal(lines.Bytes(), &e) != nil {
			t.Fatalf("followed %q", lines.Text())
		}
		return e.Path
	}
	expectEqual(t, "followed first", next(), "d/old")
	a.Sh("mkdir elsewhere out/new")
	expectEqual(t, "followed next", next(), "out/new")
}

func TestAVersionIsShownAndRestoredByItsPrefix(t *testing.T) {
	f := movetest.New(t)
	a := f.Start("a")
	b := f.Join("b", a, "--on-demand")
	sum := a.Sh(`head -c 3M /dev/urandom >f; sha256sum <f; printf 'two\033[2J' >f; echo three >f`)
	f.Sync()
	versions := movetest.JSON[[]control.Revision](b, "history", "f")
	prefix := func(i int) string { return strings.Split(versions[i].Version, "-")[0] }

	expectEqual(t, "the fetched version", b.Sh("movefs history f --show "+prefix(2)+" | sha256sum"), sum)
	expectText(t, onTerminal(t, f, "movefs history a/f --show "+prefix(1)), `two\033[2J`)
	expectFailure(t, a.TryCLI("history", "f", "--show", prefix(0)[:1]), "3 versions", versions[0].Version, versions[2].Version)
	expectFailure(t, a.TryCLI("restore", "f", "--version", prefix(0)[:1]), "3 versions")
	expectFailure(t, a.TryCLI("history", "f", "--show", "_"), "has no version")
	b.Pause()
	expectFailure(t, b.TryCLI("history", "f", "--show", prefix(1)), "when a is reachable")
	a.CLIAt("restore", "f", "--version", prefix(2))
	expectEqual(t, "the restored version", a.Sh("sha256sum <f"), sum)
}

// spaceOf returns the figures of du, each rounded to a tenth of a MiB.
func spaceOf(d *movetest.Device, path string) string {
	var rows []string
	for _, u := range movetest.JSON[[]control.Use](d, "du", path) {
		tenths := func(bytes int64) int64 { return (bytes*10 + 1<<19) >> 20 }
		rows = append(rows, fmt.Sprint(u.Path, " ", tenths(u.Current), tenths(u.History), tenths(u.Trash), tenths(u.Local), tenths(u.Here)))
	}
	return strings.Join(rows, ", ")
}

func TestDuCountsWhatIsSharedOnce(t *testing.T) {
	f := movetest.New(t)
	a := f.Start("a")
	b := f.Join("b", a, "--on-demand")
	a.Sh(`noise() { head -c $1 /dev/urandom; }
		echo '*.o' >.movefsignore; mkdir -p docs/sub gone
		noise 1M >docs/sub/f; cat docs/sub/f >top; noise 2M >docs/sub/f; noise 1M >docs/sub/f; ln docs/sub/f docs/link
		noise 3M >docs/x.o
		noise 1M >gone/f; noise 1M >gone/f; cat top >gone/copy; rm -r gone`)
	f.Sync()
	expectEqual(t, "the folder", spaceOf(a, ""), "docs 10 20 0 30 0, gone 0 0 20 0 0, . 20 20 20 30 0")
	expectEqual(t, "a file", spaceOf(a, "docs/sub/f"), "docs/sub/f 10 20 0 0 0")
	expectEqual(t, "a deleted directory", spaceOf(a, "gone"), "gone 0 0 20 0 0")
	b.Sh("cat top >/dev/null")
	expectEqual(t, "on demand", spaceOf(b, ""), "docs 10 0 0 0 0, gone 0 0 0 0 0, . 20 0 0 0 10")
	expectKeys(t, a.CLI("du", "--json"), "current history local path trash")
	expectText(t, b.CLI("du"), "CURRENT", "HERE is how much", "counted once")
	expectFailure(t, a.TryCLI("du", "nothing"), "neither in the folder nor in its trash")
	expectFailure(t, a.TryCLI("du", ".trash/gone"), "Run movefs du on gone")
}
