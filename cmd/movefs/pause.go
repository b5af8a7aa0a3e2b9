package main

import "github.com/spf13/cobra"

func pauseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "pause [DIR]",
		Short: "Go offline",
		Long: `Stop syncing until movefs resume or the next mount. The folder keeps working,
and its changes merge afterwards. Pausing twice does no harm.`,
		Example: `  movefs pause ~/Shared`,
	}
	return onFolder(cmd, func(t target) error { return t.Pause(cmd.Context()) })
}

func resumeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "resume [DIR]",
		Short:   "Come back online",
		Long:    `Reconnect at once after movefs pause. Resuming twice does no harm.`,
		Example: `  movefs resume ~/Shared && movefs wait ~/Shared`,
	}
	return onFolder(cmd, func(t target) error { return t.Resume(cmd.Context()) })
}
