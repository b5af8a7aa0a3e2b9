package main

import (
	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
)

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore PATH",
		Short: "Bring back a deleted file or tree, or an earlier version",
		Long: `Bring back a deleted file, or all that one rm -r removed, whichever device
deleted it. PATH is where it was, or its place under .trash.

With --version, make an earlier version of a file the current one. The version
that it replaces stays in the history.`,
		Example: `  movefs restore ~/Shared/drafts
  movefs restore ~/Shared/plan.txt --version VERSION    # from movefs history`,
		Args: arguments(1, 1),
	}
	version := cmd.Flags().String("version", "", "the `VERSION` to bring back, as movefs history shows it")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		return require(*version != "" || !cmd.Flags().Changed("version"), "--version is empty")
	}
	return onFolder(cmd, func(t target) error {
		restored, err := t.Restore(cmd.Context(), t.path, *version)
		switch {
		case err != nil:
			return err
		case *version != "":
			say(cmd, "Restored %s to version %s.", t.name(), *version)
		default:
			say(cmd, "Restored %s (%s).", t.name(), humantext.Count(restored.Entries, "entry"))
		}
		if restored.Left > 0 {
			say(cmd, "Still in %s, because deleted earlier: %s.", folder.TrashName, humantext.Count(restored.Left, "entry"))
		}
		return nil
	})
}
