package cli

import (
	"bufio"
	"encoding/json"
	"os"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
)

// printedCommand returns the first line of text that is a command with this ending.
func printedCommand(t *testing.T, text, ending string) string {
	t.Helper()
	for line := range strings.SplitSeq(text, "\n") {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "movefs ") && strings.HasSuffix(line, ending) {
			return line
		}
	}
	t.Fatalf("no command ends in %q:\n%s", ending, text)
	return ""
}

func TestPrintedCommandsResolveConflictsOverAwkwardNames(t *testing.T) {
	t.Parallel()
	const name, word = "-it's $(x) \x1b[2J\n\xff.txt", `./$'-it\'s $(x) \e[2J\n\xff.txt'`
	f, a, b := movetest.Pair(t)
	a.Sh("printf 'same\\nbase\\n' >" + word)
	f.Split()
	a.Sh(`printf 'same\nfrom a \e[31m\n' >` + word)
	b.Sh(`printf 'same\nfrom b\n' >` + word)
	f.Heal()

	listing := b.CLI("conflicts")
	diff := sh(f, printedCommand(t, listing, "--diff"))
	expectText(t, listing, "a edited ", "while b edited it too")
	expectText(t, diff, "(current, from b", "(other, from a", "\n same\n-from b\n+from a")
	expectKeys(t, b.CLI("conflicts", "--json"), "device entry kind path time")
	expectText(t, b.CLI("conflicts", "--json"), `\udcff`)
	for _, out := range []string{listing, diff, b.CLI("log"), b.CLI("log", "--json"), b.TryCLI("history", name+"x").Stderr} {
		if strings.Contains(out, "\x1b") || !utf8.ValidString(out) {
			t.Errorf("raw bytes in %q", out)
		}
	}

	sh(f, printedCommand(t, listing, "--keep other"))
	b.ExpectTree(movetest.Tree{name: "same\nfrom a \x1b[31m"})
	f.Converge()
	if got := a.CLI("conflicts", "--json"); got != "[]" {
		t.Errorf("conflicts: %s", got)
	}
	expectFailure(t, a.TryCLI("resolve", name, "--keep", "both"), "no conflict")
}

func TestEveryKindOfConflictIsExplained(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	a.Sh("mkdir -p x y d m p/n; echo 0 >d/f")
	f.Split()
	a.Sh("mv x y/; mv m p/n/; echo work >d/f; printf '\\0a' >clash")
	b.Sh("mv y x/; mv p/n m/; rmdir p; rm -r d; printf '\\0b' >clash")
	f.Heal()
	listing := a.CLI("conflicts")
	expectText(t, listing, "b moved y to x/y", "The move was undone", "b moved p/n to m/n", "b deleted d", "a put a file at clash")
	expectText(t, a.CLIAt("resolve", "clash", "--diff"), "binary, 2 B")
	expectText(t, a.CLIAt("resolve", "y", "--diff"), "The move was undone")
	expectText(t, a.CLI("status"), "4; see: movefs conflicts "+a.Dir)

	for range 4 { // by its entry, so a note's symlink must not be followed
		sh(f, printedCommand(t, a.CLI("conflicts"), ""))
	}
	f.Converge()
	b.ExpectConflicts(0)
	b.ExpectTree(movetest.Tree{"y/x": "/", "p/n/m": "/", "d/f": "work", "clash": "\x00b", "clash.from-a": "\x00a"})
}

func TestTwoDevicesWithOneNameAreToldApart(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a", "--name", "laptop")
	b := f.Join("b", a, "--name", "laptop")
	f.Split()
	a.Sh("echo 1 >f")
	b.Sh("echo 2 >f")
	f.Heal()
	first, second := a.Status().Name, b.Status().Name
	if first == second {
		t.Fatalf("both are called %s", first)
	}
	expectText(t, b.CLI("conflicts"), first+" put a file", "while "+second+" used")
	expectText(t, a.CLIAt("history", "f"), second)
	expectText(t, a.CLI("log"), first, second)
}

func TestHistoryAndRestore(t *testing.T) {
	t.Parallel()
	a := movetest.New(t).Start("a")
	a.Sh("mkdir -p d/e; echo one >d/e/f; echo three >d/e/f; cat d/e/f")
	expectKeys(t, a.CLIAt("history", "d/e/f", "--json"), "device size time version")
	versions := movetest.JSON[[]control.Revision](a, "history", "d/e/f")
	if len(versions) != 2 || versions[0].Size != 6 || versions[1].Device != "a" {
		t.Fatalf("history: %+v", versions)
	}
	a.Sh("cd d; movefs restore e/f --version " + versions[1].Version + "; test $(cat e/f) = one; cd ..; rm -r d")
	expectText(t, a.CLIAt("history", "d/e/f"), versions[0].Version)
	expectText(t, a.Sh("movefs restore d/"), "Restored d (3 entries)")
	a.ExpectTree(movetest.Tree{"d/e/f": "one"})
	expectFailure(t, a.TryCLI("restore", "d/e/f", "--version", "7"), "no version 7", "movefs history")
	expectFailure(t, a.TryCLI("restore", "never"), "never is not in the trash")
	expectFailure(t, a.TryCLI("restore", "d/e/f"), "not deleted", "--version")
	expectFailure(t, a.TryCLI("history", "d"), "d is not a regular file")
	expectFailure(t, a.TryCLI("history", "never"), "never")
}

func TestLogFollowFeedsRemoteChangesThroughAPipe(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	a.Sh("mkdir first")
	f.Sync()
	follower := f.Command(t.Context(), "movefs", "log", b.Dir, "--follow", "--json")
	pipe, err := follower.StdoutPipe()
	if err != nil || follower.Start() != nil {
		t.Fatal("cannot start", follower)
	}
	lines := bufio.NewScanner(pipe)
	await := func(action, to string) {
		for lines.Scan() {
			var e folder.Event
			if json.Unmarshal(lines.Bytes(), &e) == nil && e == (folder.Event{Time: e.Time, Device: "a", Action: folder.Action(action), Path: "first", To: to}) {
				return
			}
		}
		t.Fatalf("the feed ended before the %s", action)
	}
	await("create", "")
	a.Sh("mv first second")
	await("move", "second")
	if follower.Process.Signal(os.Interrupt) != nil || follower.Wait() != nil {
		t.Errorf("after Ctrl-C: %v", follower.ProcessState)
	}
	expectText(t, b.CLI("log", "-n", "1"), "a  move  first -> second")
}
