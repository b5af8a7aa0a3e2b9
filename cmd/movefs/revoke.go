package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/humantext"
)

func revokeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "revoke [DIR] NAME",
		Short: "Remove a device from a folder",
		Long: `Remove a device, by the name or ID that movefs devices shows. Its connections
are cut, and it is told why. It keeps the files it has, and gets and gives
nothing more. Members that are offline follow once they hear of it.`,
		Example: `  movefs revoke ~/Shared old-laptop`,
		Args:    arguments(1, 2),
		PreRunE: func(_ *cobra.Command, args []string) error {
			onlyDir := len(args) == 1 && (strings.Contains(args[0], "/") || args[0] == ".")
			return require(!onlyDir, "say which device to remove; movefs devices lists them")
		},
	}
	return onFolderNamedBy(cmd, allButLast, func(t target) error {
		if err := t.Revoke(cmd.Context(), lastArgument(cmd)); err != nil {
			return err
		}
		say(cmd, "Removed %s from the folder.", humantext.Quote(lastArgument(cmd)))
		return nil
	})
}
