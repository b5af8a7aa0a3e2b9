// Package daemon wires one device together: its state, the network, the mount
// and the control socket.
//
// Commands are answered from the replica, never through the daemon's own mount,
// where it could wait for itself.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"

	"github.com/movefs/movefs/fs"
	"github.com/movefs/movefs/internal/contentsync"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/locate"
	"github.com/movefs/movefs/internal/logfile"
	"github.com/movefs/movefs/internal/statedir"
	"github.com/movefs/movefs/p2p"
)

// maxLogBytes bounds the log, and the one before it.
const maxLogBytes = 4 << 20

// Config is one start of a daemon. Paths are absolute and free of symlinks.
type Config struct {
	State statedir.Dir
	// Mount is the mount point, or "" for a replica with no mount.
	Mount string
	// Invite, unless empty, admits a new state to an existing folder.
	Invite string
	// Adjust changes the remembered settings.
	Adjust func(*statedir.Settings)

	AllowOther, KeepOwners bool
	// Metrics, unless empty, is the address at which Prometheus may scrape.
	Metrics  string
	LogLevel slog.Level
	// Echo, unless nil, gets a copy of the log.
	Echo    io.Writer
	Version string
	// Ready is called once the folder is mounted and commands are answered.
	Ready func(Started)
}

// Started says how a daemon came up.
type Started struct {
	Name            string
	Founded, Joined bool
}

// daemon holds the parts. They are set during the start, and fixed from then on.
type daemon struct {
	Config
	*holdings
	settings statedir.Settings
	logger   *slog.Logger
	node     *p2p.Node
	syncer   *contentsync.Syncer
	mount    *fs.Server // nil if there is no mount

	started Started
	// admitted is set once an invite is used up, after which a failed start keeps
	// the state.
	admitted bool
	closers  []func() error
}

// Run starts a daemon and returns when it has ended: because ctx did, on a
// request, or because someone unmounted it. A first start that fails leaves
// nothing behind.
func Run(ctx context.Context, c Config) (err error) {
	invite, err := c.check()
	if err != nil {
		return err
	}
	claim, err := take(c.State)
	if err != nil {
		return err
	}
	defer claim.Release()
	unmakeMountPoint, err := makeMountPoint(c.Mount)
	if err != nil {
		return errors.Join(err, claim.Discard())
	}

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	go tendMemory(ctx)
	d := &daemon{Config: c}
	if err := d.start(ctx, invite, stop); err != nil {
		err = errors.Join(err, d.close())
		unmakeMountPoint()
		if d.admitted {
			return fmt.Errorf("%w\nThis device has been admitted and its state is kept in %s: run the command again to go on", err, c.State)
		}
		return errors.Join(err, claim.Discard())
	}
	d.logger.Info("started", "version", c.Version, "device", d.settings.Name, "mount", c.Mount, "state", string(c.State))
	c.Ready(d.started)

	var unmounted <-chan struct{}
	if d.mount != nil {
		unmounted = d.mount.Done()
	}
	select {
	case <-ctx.Done():
	case <-unmounted:
	}
	d.logger.Info("stopping")
	return d.close()
}

func (d *daemon) start(ctx context.Context, invite *p2p.Invite, stop func()) error {
	if err := d.openLog(); err != nil {
		return err
	}
	metrics, err := d.listenForMetrics()
	if err != nil {
		return err
	}
	if err := d.openState(invite != nil); err != nil {
		return err
	}
	if err := d.enterFolder(ctx, invite); err != nil {
		return err
	}
	d.mendOwnFiles()
	d.keepMembershipCopied()
	d.startScrub()
	// The socket comes before the mount, so that whoever sees the mount can call.
	socket, err := control.Listen(string(d.State))
	if err != nil {
		return err
	}
	err = d.mountFolder()
	d.onClose(socket.Close)
	if err != nil {
		return err
	}
	d.remember()
	d.node.Serve(local{d})

	s := &service{daemon: d, stop: stop}
	d.onClose(s.page.close)
	d.serveMetrics(metrics, s)
	socket.Serve(salvagingService{s})
	return nil
}

func (d *daemon) openLog() error {
	file, err := logfile.Open(d.State.LogPath(), maxLogBytes)
	if err != nil {
		return fmt.Errorf("cannot open the log: %w", err)
	}
	d.onClose(file.Close)
	options := &slog.HandlerOptions{Level: d.LogLevel}
	handlers := []slog.Handler{slog.NewTextHandler(file, options)}
	if d.Echo != nil {
		handlers = append(handlers, slog.NewTextHandler(d.Echo, options))
	}
	d.logger = slog.New(slog.NewMultiHandler(handlers...))
	return nil
}

// mendOwnFiles sees to it that the key and the settings have two sound copies.
func (d *daemon) mendOwnFiles() {
	mended, err := d.State.Mend(false)
	for _, sentence := range mended {
		d.logger.Warn("mended a file", "detail", sentence)
	}
	if err != nil {
		d.logger.Warn("the key or the settings have only one sound copy", "error", err)
	}
}

func (d *daemon) mountFolder() (err error) {
	if d.Mount == "" {
		return nil
	}
	d.mount, err = fs.Mount(d.Mount, d.replica, d.library, fs.Options{
		AllowOther: d.AllowOther, KeepOwners: d.KeepOwners, Source: string(d.State), Timeline: d.replica.Timeline(), Logger: d.logger,
	})
	if err == nil {
		d.onClose(d.mount.Detach)
	}
	return err
}

// remember stores what a later plain "movefs mount DIR" needs. It comes last so
// that a mistaken flag is not kept, and a full disk must not stop the start.
func (d *daemon) remember() {
	if err := d.State.SetSettings(d.settings); err != nil {
		d.logger.Warn("the changed settings hold for this run only", "error", err)
	}
	if err := locate.Remember(d.State, d.Mount); err != nil {
		d.logger.Warn("the next start needs --state again", "error", err)
	}
}

func (d *daemon) onClose(closer func() error) { d.closers = append(d.closers, closer) }

// close takes the parts down, the last started first.
func (d *daemon) close() error {
	var errs []error
	for _, closer := range slices.Backward(d.closers) {
		errs = append(errs, closer())
	}
	return errors.Join(errs...)
}

func defaultName() string {
	if name, err := os.Hostname(); err == nil && name != "" {
		return name
	}
	return "device"
}
