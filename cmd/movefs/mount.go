package main

import (
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/movefs/movefs/internal/daemon"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/launch"
	"github.com/movefs/movefs/internal/locate"
	"github.com/movefs/movefs/internal/statedir"
)

type mountOptions struct {
	daemonOptions
	foreground bool
	// detach marks the child that a mount in the background starts.
	detach bool
}

func mountCommand() *cobra.Command {
	var o mountOptions
	cmd := &cobra.Command{
		Use:   "mount DIR",
		Short: "Mount a folder: a new one, a known one, or one you are invited to",
		Long: `Mount a folder at DIR, and return once it is mounted.

The first use makes DIR and a new folder, or joins one with --join. Later uses
reopen it. DIR must be empty; movefs import brings existing files in. A mount
left dead by a crash is cleared.

--state, --name, --listen, --peer, --no-discovery, --on-demand, --cache and
--keep are remembered, so a plain "movefs mount DIR" is enough the next time.
Change one by giving it again, as in --on-demand=false; an empty --peer= or
--listen= clears that list.`,
		Example: `  movefs mount ~/Shared
  movefs mount ~/Shared --join INVITE
  movefs mount ~/Photos --join - --on-demand --cache 5G <invite.txt`,
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return o.mount(cmd, args[0]) },
	}
	o.addFlags(cmd)
	f := cmd.Flags()
	f.StringVar(&o.state, "state", "", "keep the folder's data in `PATH` (default: under ~/.local/share/movefs)")
	f.BoolVar(&o.foreground, "foreground", false, "stay attached, and copy the log to standard error")
	f.BoolVar(&o.config.AllowOther, "allow-other", false, "let other users of this machine in, as the files' modes allow")
	f.BoolVar(&o.config.KeepOwners, "keep-owners", false, "show the stored owners, not the user who mounts")
	f.BoolVar(&o.detach, "detach", false, "")
	f.Lookup("detach").Hidden = true
	return cmd
}

func (o *mountOptions) mount(cmd *cobra.Command, dir string) (err error) {
	if err := o.prepare(cmd); err != nil {
		return err
	}
	if o.config.Mount, err = resolvePath(dir); err != nil {
		return err
	}
	if o.config.State, err = o.findState(); err != nil {
		return err
	}
	if !o.foreground && !o.detach {
		return launch.Start(cmd.Context(), launch.Child{Args: o.childArguments(cmd.Flags()), Secret: o.config.Invite, Stderr: cmd.ErrOrStderr()})
	}
	if !o.detach {
		o.config.Echo = cmd.ErrOrStderr()
	}
	return o.run(cmd, func(started daemon.Started) { o.announce(cmd, started) })
}

func (o *mountOptions) findState() (statedir.Dir, error) {
	if o.state != "" {
		state, err := resolvePath(o.state)
		return statedir.Dir(state), err
	}
	fresh, err := locate.DefaultState(o.config.Mount)
	last, inner, known := locate.Last(o.config.Mount)
	switch {
	case err != nil || !known || inner != "":
		return fresh, err
	case last.State.Exists():
		return last.State, nil
	case last.State == fresh || o.config.Invite != "":
		return fresh, nil
	}
	return "", fmt.Errorf("the state of %s was in %s, and is not there now\nAttach its disk, or give its new place with --state\nTo start a new folder here instead, first run: rm %s",
		humantext.Quote(o.config.Mount), last.State, humantext.Quote(last.Record))
}

// childArguments repeats the command line with resolved paths and without the invite.
func (o *mountOptions) childArguments(flags *pflag.FlagSet) []string {
	args := []string{"mount", o.config.Mount, "--detach", "--state", string(o.config.State)}
	flags.Visit(func(flag *pflag.Flag) {
		values := []string{flag.Value.String()}
		switch list, isList := flag.Value.(pflag.SliceValue); {
		case flag.Name == "state":
			return
		case flag.Name == "join":
			values = []string{"-"}
		case isList && len(list.GetSlice()) == 0:
			values = []string{""}
		case isList:
			values = list.GetSlice()
		}
		for _, value := range values {
			args = append(args, "--"+flag.Name+"="+value)
		}
	})
	return args
}

func (o *mountOptions) announce(cmd *cobra.Command, started daemon.Started) {
	switch point, name := humantext.Quote(o.config.Mount), humantext.Quote(started.Name); {
	case started.Founded:
		hint(cmd, "Mounted a new folder at %s, as device %s.\nAdd another machine with: movefs invite %[1]s", point, name)
	case started.Joined:
		hint(cmd, "Joined the folder and mounted it at %s, as device %s.\nWait for its content with: movefs wait %[1]s", point, name)
	default:
		hint(cmd, "Mounted %s, as device %s.", point, name)
	}
	if !o.detach {
		return
	}
	if err := launch.Detach(o.config.State.LogPath()); err != nil {
		hint(cmd, "movefs: cannot detach from the terminal: %v", err)
	}
}
