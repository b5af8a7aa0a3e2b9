package movetest

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/movefs/movefs/internal/control"
)

// Device is one member: a mount point, a state directory and a daemon. Its
// fields may be changed while it is stopped.
type Device struct {
	Name, Dir, State string
	// Listen is a loopback multiaddr that stays the same across restarts.
	Listen string
	// Program runs the daemon and the commands: "movefs" for the binary under
	// test, or the path of another.
	Program string

	folder *Folder
	output string // the file that holds the daemon's stdout and stderr
	served bool
	daemon *exec.Cmd
	ended  chan struct{}
}

// Device adds a device that is not started yet.
func (f *Folder) Device(name string) *Device {
	f.t.Helper()
	d := &Device{
		Name: name, Program: "movefs", Dir: f.Path(name), State: f.Path(name + ".state"),
		Listen: fmt.Sprintf("/ip4/127.0.0.1/tcp/%d", ReservePort(f.t)),
		folder: f, output: f.Path(name + ".log"),
	}
	f.Devices = append(f.Devices, d)
	return d
}

// Start runs movefs mount, and returns once the daemon answers.
func (d *Device) Start(flags ...string) {
	d.folder.t.Helper()
	d.mustHaveStarted(d.TryStart(flags...))
}

// TryStart is Start for a daemon that may refuse. Code is 0 if it runs.
func (d *Device) TryStart(flags ...string) Result {
	d.folder.t.Helper()
	d.served = false
	return d.launch([]string{"mount", d.Dir, "--foreground"}, flags)
}

// Serve runs movefs serve, and returns once the daemon answers.
func (d *Device) Serve(flags ...string) {
	d.folder.t.Helper()
	d.served = true
	d.mustHaveStarted(d.launch([]string{"serve"}, flags))
}

func (d *Device) mustHaveStarted(result Result) {
	d.folder.t.Helper()
	if !d.Running() {
		d.folder.t.Fatalf("%s ended with status %d:\n%s", d.Name, result.Code, result.Stderr)
	}
}

func (d *Device) launch(command, flags []string) Result {
	f := d.folder
	f.t.Helper()
	earlier := len(d.Output())
	output, err := os.OpenFile(d.output, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	f.check(err)
	defer output.Close()
	common := []string{"--state", d.State, "--name", d.Name, "--listen", d.Listen, "--no-discovery"}
	daemon, ended := f.Command(context.Background(), d.Program, slices.Concat(command, common, flags)...), make(chan struct{})
	daemon.Stdout, daemon.Stderr = output, output
	f.check(daemon.Start())
	d.daemon, d.ended = daemon, ended
	go func() {
		_ = daemon.Wait() // its status is in ProcessState
		close(ended)
	}()
	Eventually(f.t, d.Name+" to start", func() bool {
		ctx, cancel := context.WithTimeout(context.Background(), Patience)
		defer cancel()
		status, err := d.Client().Status(ctx)
		return err == nil && status.PID == d.PID() || !d.Running()
	})
	if d.Running() {
		return Result{}
	}
	return Result{Stderr: d.Output()[earlier:], Code: daemon.ProcessState.ExitCode()}
}

// Running reports whether the daemon runs.
func (d *Device) Running() bool {
	select {
	case <-d.ended:
		return false
	default:
		return d.daemon != nil
	}
}

// PID is the daemon's process.
func (d *Device) PID() int { return d.daemon.Process.Pid }

// Stop unmounts, and checks that the daemon ends well.
func (d *Device) Stop() {
	d.folder.t.Helper()
	d.CLI("unmount")
	if code := d.AwaitExit(); code != 0 {
		d.folder.t.Fatalf("%s ended with status %d", d.Name, code)
	}
}

// AwaitExit waits for the daemon to end, and returns its exit status.
func (d *Device) AwaitExit() int {
	d.folder.t.Helper()
	Eventually(d.folder.t, d.Name+" to end", func() bool { return !d.Running() })
	return d.daemon.ProcessState.ExitCode()
}

// Signal sends the daemon a signal.
func (d *Device) Signal(signal os.Signal) {
	d.folder.t.Helper()
	d.folder.check(d.daemon.Process.Signal(signal))
}

// Kill is kill -9, which leaves a dead mount. Any goroutine may call it.
func (d *Device) Kill() {
	if d.Running() {
		_ = d.daemon.Process.Kill() // it may just have ended
		<-d.ended
	}
}

// Output returns all that the device's daemons wrote, which includes their log.
func (d *Device) Output() string {
	text, _ := os.ReadFile(d.output) // it never ran
	return string(text)
}

// Path returns a path in the mount.
func (d *Device) Path(name string) string { return filepath.Join(d.Dir, name) }

// Client calls the daemon directly.
func (d *Device) Client() *control.Client { return control.NewClient(d.State) }

func (d *Device) arguments(verb, path string, rest []string) []string {
	switch {
	case !d.served:
		return append([]string{verb, d.Path(path)}, rest...)
	case path == "":
		return append([]string{verb, "--state", d.State}, rest...)
	}
	return append([]string{verb, "--state", d.State, path}, rest...)
}

// CLI runs "movefs VERB DIR ARGS" and returns its output.
func (d *Device) CLI(verb string, args ...string) string {
	d.folder.t.Helper()
	return d.CLIAt(verb, "", args...)
}

// CLIAt runs "movefs VERB DIR/PATH ARGS" and returns its output.
func (d *Device) CLIAt(verb, path string, args ...string) string {
	d.folder.t.Helper()
	return d.folder.Run(d.Program, d.arguments(verb, path, args)...)
}

// TryCLI is CLIAt for a command that may fail.
func (d *Device) TryCLI(verb, path string, args ...string) Result {
	return d.folder.Try(d.Program, d.arguments(verb, path, args)...)
}

// JSON runs "movefs VERB DIR/PATH --json ARGS" and decodes its output.
func JSON[T any](d *Device, verb, path string, args ...string) (value T) {
	d.folder.t.Helper()
	d.folder.check(json.Unmarshal([]byte(d.CLIAt(verb, path, append(args, "--json")...)), &value))
	return value
}

// Status runs movefs status.
func (d *Device) Status() control.Status {
	d.folder.t.Helper()
	return JSON[control.Status](d, "status", "")
}

// Wait runs movefs wait.
func (d *Device) Wait() { d.folder.t.Helper(); d.CLI("wait", "--timeout", (Patience / 2).String()) }

// Pause runs movefs pause.
func (d *Device) Pause() { d.folder.t.Helper(); d.CLI("pause") }

// Resume runs movefs resume.
func (d *Device) Resume() { d.folder.t.Helper(); d.CLI("resume") }

// The shell enters the mount itself: a child that did so before its exec would
// stall the test's thread on the daemon.
func (d *Device) shell(script string) []string {
	return []string{"-eo", "pipefail", "-c", `cd "$0"; ` + script, d.Dir}
}

// Sh runs a bash script in the mount, with -e and pipefail and with movefs on
// its PATH, and returns its output.
func (d *Device) Sh(script string) string {
	d.folder.t.Helper()
	return d.folder.Run("bash", d.shell(script)...)
}

// TrySh is Sh for a script that may fail.
func (d *Device) TrySh(script string) Result { return d.folder.Try("bash", d.shell(script)...) }
