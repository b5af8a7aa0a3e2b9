package movetest

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/locate"
)

// Patience bounds every command and every wait.
const Patience = 2 * time.Minute

// Folder is one shared folder and its devices.
type Folder struct {
	// Scratch holds the mounts, states and home directory, and goes with the test.
	Scratch string
	// Env is the environment of every process started.
	Env     []string
	Devices []*Device

	t      testing.TB
	binary string
}

// New returns a folder with no devices yet.
func New(t testing.TB) *Folder {
	t.Helper()
	NeedFUSE(t)
	f := &Folder{t: t, binary: Binary(t)}
	scratch, err := os.MkdirTemp("", "movefs-test-")
	f.check(err)
	f.Scratch, err = filepath.EvalSymlinks(scratch)
	f.check(err)
	t.Cleanup(f.close)
	f.check(os.Chmod(f.Scratch, 0o755)) // for tests that act as another user
	f.check(os.Mkdir(f.Path("home"), 0o755))
	f.Env = append(os.Environ(), "HOME="+f.Path("home"), "XDG_DATA_HOME=", "DISPLAY=", "WAYLAND_DISPLAY=", "NOTIFY_SOCKET=",
		"PATH="+filepath.Dir(f.binary)+":"+os.Getenv("PATH"), "GORACE=atexit_sleep_ms=0",
		"GIT_AUTHOR_NAME=test", "GIT_AUTHOR_EMAIL=test@example.com", "GIT_COMMITTER_NAME=test", "GIT_COMMITTER_EMAIL=test@example.com")
	return f
}

// Pair returns a folder with the mounted devices a and b.
func Pair(t testing.TB) (f *Folder, a, b *Device) {
	t.Helper()
	f = New(t)
	a = f.Start("a")
	return f, a, f.Join("b", a)
}

// Start mounts a new folder on a new device.
func (f *Folder) Start(name string, flags ...string) *Device {
	f.t.Helper()
	d := f.Device(name)
	d.Start(flags...)
	return d
}

// Join mounts a new device with an invite from another.
func (f *Folder) Join(name string, inviter *Device, flags ...string) *Device {
	f.t.Helper()
	return f.Start(name, append([]string{"--join", inviter.CLI("invite")}, flags...)...)
}

// Path returns a path in the scratch directory.
func (f *Folder) Path(name string) string { return filepath.Join(f.Scratch, name) }

// Running returns the devices whose daemons run.
func (f *Folder) Running() []*Device {
	return slices.DeleteFunc(slices.Clone(f.Devices), func(d *Device) bool { return !d.Running() })
}

// Split converges, and then takes every device offline.
func (f *Folder) Split() {
	f.t.Helper()
	f.Converge()
	for _, d := range f.Running() {
		d.Pause()
	}
}

// Heal brings every device online, and converges.
func (f *Folder) Heal() {
	f.t.Helper()
	for _, d := range f.Running() {
		d.Resume()
	}
	f.Converge()
}

// Sync runs movefs wait on the given devices, or on all that run.
func (f *Folder) Sync(devices ...*Device) {
	f.t.Helper()
	if len(devices) == 0 {
		devices = f.Running()
	}
	for _, d := range slices.Concat(devices, devices) { // twice, as a merge can make compensations
		d.Wait()
	}
}

// Converge is Sync, and then checks that the mounts are identical. That reads
// every file, which an on-demand device then fetches.
func (f *Folder) Converge(devices ...*Device) {
	f.t.Helper()
	if len(devices) == 0 {
		devices = f.Running()
	}
	f.Sync(devices...)
	mounted := slices.DeleteFunc(slices.Clone(devices), func(d *Device) bool { return d.served })
	for i := 1; i < len(mounted); i++ {
		if first, other := mounted[0].Snapshot(), mounted[i].Snapshot(); !maps.Equal(first, other) {
			f.t.Fatalf("after wait, %s shows\n%v\nand %s shows\n%v", mounted[0].Name, first, mounted[i].Name, other)
		}
	}
}

// Result is the outcome of a command.
type Result struct {
	Stdout, Stderr string
	// Code is the exit status, or -1 if the command did not run to its end.
	Code int
}

// Command prepares a program to run in the scratch directory with Env. The
// program "movefs" is the binary under test.
func (f *Folder) Command(ctx context.Context, program string, args ...string) *exec.Cmd {
	if program == "movefs" {
		program = f.binary
	}
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Env, cmd.WaitDelay = f.Scratch, f.Env, 5*time.Second
	return cmd
}

// Try runs a program as Command prepares it.
func (f *Folder) Try(program string, args ...string) Result {
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := f.Command(ctx, program, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	var exit *exec.ExitError
	if err := cmd.Run(); err != nil && !errors.As(err, &exit) {
		return Result{Stdout: stdout.String(), Stderr: stderr.String() + err.Error(), Code: -1}
	}
	return Result{Stdout: stdout.String(), Stderr: stderr.String(), Code: cmd.ProcessState.ExitCode()}
}

// Run runs a program that must succeed, and returns its output without the
// space around it.
func (f *Folder) Run(program string, args ...string) string {
	f.t.Helper()
	result := f.Try(program, args...)
	if result.Code != 0 {
		f.t.Fatalf("%s %q: exit status %d\n%s%s", program, args, result.Code, result.Stdout, result.Stderr)
	}
	return strings.TrimSpace(result.Stdout)
}

func (f *Folder) check(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

var crashReport = regexp.MustCompile(`(?m)WARNING: DATA RACE|^panic: |^fatal error: |^goroutine \d+ .*\[running|goroutine \d+ \[running\]`)

func (f *Folder) close() {
	for _, d := range f.Devices {
		d.Kill()
		if output := d.Output(); crashReport.MatchString(output) {
			f.t.Errorf("%s reported a race or a panic:\n%s", d.Name, output)
		} else if f.t.Failed() {
			f.t.Logf("the end of %s's output:\n%s", d.Name, output[max(0, len(output)-3000):])
		}
	}
	mounts, _ := locate.Mounts() // without a table there are no mounts
	for _, m := range slices.Backward(mounts) {
		if _, ours := locate.Within(f.Scratch, m.Point); ours {
			f.unmount(m)
		}
	}
	if err := os.RemoveAll(f.Scratch); err != nil {
		f.t.Logf("leaving the scratch directory: %v", err)
	}
}

// unmount clears a dead mount, or stops a daemon that a test put in the background.
func (f *Folder) unmount(m locate.Mount) {
	if !m.State.Locked() || f.Try("movefs", "unmount", "--force", m.Point).Code != 0 {
		f.Try("fusermount3", "-uz", m.Point)
	} else if log, _ := os.ReadFile(m.State.LogPath()); crashReport.Match(log) {
		f.t.Errorf("the daemon of %s reported a race or a panic:\n%s", m.Point, log)
	}
}

// Eventually waits until a condition holds.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience / 2); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}
