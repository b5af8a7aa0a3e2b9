package main

import (
	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/daemon"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/statedir"
)

func serveCommand() *cobra.Command {
	var o daemonOptions
	cmd := &cobra.Command{
		Use:   "serve --state PATH",
		Short: "Run a replica with no mount, for an always-on machine",
		Long: `Run a replica with no mount. It needs no FUSE, stays in the foreground, and
lets devices sync that are never online together. Other commands reach it with
--state. Settings are remembered as for mount, and so is --relay.`,
		Example: `  movefs serve --state /srv/movefs --join INVITE
  movefs serve --state /srv/movefs --relay --listen /ip4/0.0.0.0/tcp/4001
  movefs invite --state /srv/movefs`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error { return runServe(cmd, &o) },
	}
	o.addFlags(cmd)
	f := cmd.Flags()
	f.StringVar(&o.state, "state", "", "keep the folder's data in `PATH` (required)")
	f.BoolVar(&o.chosen.Relay, "relay", false, "relay for members that cannot reach each other")
	f.Bool("foreground", true, "") // accepted so that the flags of mount carry over
	f.Lookup("foreground").Hidden = true
	return cmd
}

func runServe(cmd *cobra.Command, o *daemonOptions) error {
	if o.state == "" {
		return usageError("serve needs --state PATH")
	}
	if err := o.prepare(cmd); err != nil {
		return err
	}
	state, err := resolvePath(o.state)
	if err != nil {
		return err
	}
	o.config.State, o.config.Echo = statedir.Dir(state), cmd.ErrOrStderr()
	return o.run(cmd, func(started daemon.Started) {
		hint(cmd, "Serving %s, as device %s.", o.config.State, humantext.Quote(started.Name))
		if started.Founded {
			hint(cmd, "The folder is new. Add a machine with: movefs invite --state %s", o.config.State)
		}
	})
}
