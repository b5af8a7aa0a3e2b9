package main

import (
	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/demo"
	"github.com/movefs/movefs/internal/humantext"
)

func demoCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "demo",
		Short: "Watch two local replicas resolve crossed moves",
		Long: `Mount two real replicas on loopback in a temporary directory, cut the link, move
two directories into each other, reconnect, and print both trees: once where the
later move can be undone, and once where there is no way back.

On a terminal the replicas stay mounted to play with until you press Enter.
Otherwise the demo cleans up and exits.`,
		Example: `  movefs demo`,
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			options := demo.Options{Out: cmd.OutOrStdout(), Errors: cmd.ErrOrStderr()}
			if onTerminal(cmd) && humantext.IsTerminal(cmd.InOrStdin()) {
				options.Linger = cmd.InOrStdin()
			}
			return demo.Run(cmd.Context(), options)
		},
	}
}
