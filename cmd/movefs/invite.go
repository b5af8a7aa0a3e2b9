package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

func inviteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "invite [DIR]",
		Short: "Make an invite for another machine",
		Long: `Print a one-line invite, and on standard error the command to paste on the other
machine. An invite works once, and this device must be running when it is used.
Whoever has it can read and change the whole folder, so send it privately.`,
		Example: `  movefs invite ~/Shared
  movefs invite ~/Shared --expires 10m | ssh laptop movefs mount Shared --join -`,
	}
	expires := durationFlag(control.DefaultInviteLifetime)
	cmd.Flags().Var(&expires, "expires", "how long the invite works")
	cmd.PreRunE = func(*cobra.Command, []string) error { return require(expires > 0, "--expires must be more than 0") }
	return onFolder(cmd, func(t target) error {
		invite, err := t.Invite(cmd.Context(), time.Duration(expires))
		if err != nil {
			return err
		}
		say(cmd, "%s", invite.Text)
		hint(cmd, "\nOn the other machine, within %s, run:\n\n  %s\n\nIt works once. Whoever has it can join, so send it privately.",
			humantext.Duration(time.Duration(expires)), invite.Command)
		if status, err := t.Status(cmd.Context()); err == nil && status.Paused {
			hint(cmd, "This device is paused, so first run: %s", t.command("resume", ""))
		}
		return nil
	})
}
