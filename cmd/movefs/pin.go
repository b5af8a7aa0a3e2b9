package main

import "github.com/spf13/cobra"

func pinCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "pin PATH",
		Short: "Keep content on an on-demand device",
		Long: `On a device mounted with --on-demand, fetch a file or a whole directory, and keep
it and its later changes here. The fetch goes on in the background, and movefs
wait returns when it is done.`,
		Example: `  movefs pin ~/Photos/2024 && movefs wait ~/Photos`,
		Args:    arguments(1, 1),
	}
	return onFolder(cmd, func(t target) error {
		if err := t.Pin(cmd.Context(), t.path); err != nil {
			return err
		}
		if status, err := t.Status(cmd.Context()); err == nil && !status.OnDemand {
			say(cmd, "This device keeps every file already; pins matter only with --on-demand.")
			return nil
		}
		say(cmd, "Pinned %s. Wait for its content with: %s", t.name(), t.command("wait", ""))
		return nil
	})
}

func unpinCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "unpin PATH",
		Short: "Let content go from an on-demand device",
		Long: `Take back a pin, and let the content go from this device. The files stay in the
folder. Content goes only once a full replica is known to hold it.`,
		Example: `  movefs unpin ~/Photos/2024`,
		Args:    arguments(1, 1),
	}
	return onFolder(cmd, func(t target) error {
		if err := t.Unpin(cmd.Context(), t.path); err != nil {
			return err
		}
		say(cmd, "Unpinned %s.", t.name())
		return nil
	})
}
