package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func runCommand(t *testing.T, line string) (code int, stdout, stderr string) {
	t.Setenv("XDG_DATA_HOME", t.TempDir())
	t.Chdir(".") // to come back, as some commands leave it
	var out, errs bytes.Buffer
	code = run(t.Context(), append([]string{}, strings.Fields(line)...), strings.NewReader(""), &out, &errs)
	return code, out.String(), errs.String()
}

func TestWrongUsageExitsWith2(t *testing.T) {
	// Should a check fail, the path leads to no folder and none can be made there.
	const nowhere = "/dev/null/x"
	for _, line := range []string{
		"frobnicate", "--frobnicate", "status a --frobnicate", "status a b", "status a --state=", "mount", "mount a b", "serve", "serve b --state a",
		"mount a --keep soon", "mount a --keep -1h", "mount a --cache lots", "mount a --log-level loud", "mount a --listen 4001",
		"mount a --peer host:1", "mount a --name=", "wait a --timeout 5", "resolve a", "resolve a --keep mine", "resolve --keep both",
		"history", "restore", "restore a --version=", "pin", "unpin", "revoke", "revoke /a --state a", "import", "export", "log a -n -1", "invite a --expires 0",
		"completion", "completion tcsh", "version 1", "list a", "demo a", "help frobnicate",
	} {
		line = strings.Replace(line, " a", " "+nowhere, 1)
		if code, stdout, stderr := runCommand(t, line); code != exitUsage || stdout != "" || !strings.Contains(stderr, "--help") {
			t.Errorf("movefs %s: status %d\n%s%s", line, code, stdout, stderr)
		}
	}
}

func TestAPathOutsideAnyMountExitsWith1(t *testing.T) {
	dir := t.TempDir()
	for _, verb := range strings.Fields("status wait pause resume unmount invite devices conflicts history restore log pin unpin gc fsck ui") {
		for line, want := range map[string]string{verb + " " + dir: "movefs mount " + dir, verb + " . --state " + dir: "not a movefs state"} {
			if code, stdout, stderr := runCommand(t, line); code != exitFailed || stdout != "" || !strings.Contains(stderr, want) {
				t.Errorf("movefs %s: status %d\n%s%s", line, code, stdout, stderr)
			}
		}
	}
}

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	for _, cmd := range rootCommand().Commands() {
		code, stdout, _ := runCommand(t, cmd.Name()+" --help")
		if _, examples, _ := strings.Cut(stdout, "Examples:"); !cmd.Hidden && (code != exitDone || !strings.Contains(examples, "movefs "+cmd.Name())) {
			t.Errorf("%s: status %d\n%s", cmd.Name(), code, stdout)
		}
	}
}

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	_, want, _ := runCommand(t, "manual")
	if got, err := os.ReadFile("../../docs/commands.md"); err != nil || string(got) != want {
		t.Errorf("docs/commands.md is out of date (%v); run: go run ./cmd/movefs manual >docs/commands.md", err)
	}
}

func TestManPagesKeepBrackets(t *testing.T) {
	dir := t.TempDir()
	runCommand(t, "manual "+dir)
	page, err := os.ReadFile(filepath.Join(dir, "movefs-conflicts.1"))
	if err != nil || !bytes.Contains(page, []byte("[{kind, path")) || !bytes.Contains(page, []byte("conflicts [DIR]")) {
		t.Errorf("%v\n%s", err, page)
	}
}

func TestAFailedWriteIsAFailure(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip(err)
	}
	defer full.Close()
	var stderr bytes.Buffer
	if code := run(t.Context(), []string{"version"}, nil, full, &stderr); code != exitFailed {
		t.Errorf("status %d\n%s", code, &stderr)
	}
}

func TestFlagValuesSurviveBeingPassedOn(t *testing.T) {
	for text, want := range map[string]time.Duration{"0": 0, "90s": 90 * time.Second, "30d": 720 * time.Hour, "1d12h": 36 * time.Hour, "0.5d": 12 * time.Hour} {
		var first, second durationFlag
		if first.Set(text) != nil || second.Set(first.String()) != nil || time.Duration(second) != want {
			t.Errorf("%s became %s", text, &second)
		}
	}
	for text, want := range map[string]sizeFlag{"0": 0, "512": 512, "4k": 4096, "1.5MiB": 3 << 19, "20G": 20 << 30, "1 TB": 1 << 40} {
		var first, second sizeFlag
		if first.Set(text) != nil || second.Set(first.String()) != nil || second != want {
			t.Errorf("%s became %s", text, &second)
		}
	}
}
