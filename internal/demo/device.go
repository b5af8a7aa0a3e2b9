package demo

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/movefs/movefs/fs"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/launch"
	"github.com/movefs/movefs/internal/statedir"
)

// device is a daemon in a process of its own, since the demo uses its mount.
type device struct {
	*control.Client
	name, point string
	state       statedir.Dir
}

func newDevice(scratch, name string) *device {
	state := filepath.Join(scratch, "state-"+name)
	return &device{Client: control.NewClient(state), name: name, point: filepath.Join(scratch, name), state: statedir.Dir(state)}
}

func (d *device) start(ctx context.Context, invite string, errorOutput io.Writer) error {
	args := []string{
		"mount", d.point, "--detach", "--state", string(d.state), "--name", d.name,
		"--listen", "/ip4/127.0.0.1/tcp/0", "--no-discovery",
	}
	if invite != "" {
		args = append(args, "--join", "-")
	}
	// The demo's folders are not to be remembered among the user's.
	env := []string{"XDG_DATA_HOME=" + filepath.Dir(d.point)}
	var said bytes.Buffer
	err := launch.Start(ctx, launch.Child{Args: args, Env: env, Secret: invite, Stderr: &said})
	if err != nil {
		_, _ = said.WriteTo(errorOutput) // the exit status tells as well
	}
	return err
}

func (d *device) stop() error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	pid, err := d.Stop(ctx, true)
	if errors.Is(err, control.ErrNotRunning) {
		return fs.ClearDead(d.point)
	}
	if err != nil {
		return err
	}
	launch.AwaitExit(pid, patience)
	return d.state.AwaitRelease(ctx)
}

// run does in the mount what a shell would do for a command of a story.
func (d *device) run(words []string) error {
	path := filepath.Join(d.point, words[1])
	switch words[0] {
	case "mkdir":
		return os.Mkdir(path, 0o777)
	case "rmdir":
		return os.Remove(path)
	case "mv":
		return os.Rename(path, filepath.Join(d.point, words[2], filepath.Base(path)))
	}
	return os.WriteFile(path, nil, 0o666)
}
