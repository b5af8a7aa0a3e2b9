package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
)

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore [PATH]",
		Short: "Bring back what was deleted, an earlier version, or an earlier time",
		Long: `Bring back a deleted file, or all that one rm -r removed, whichever device
deleted it. PATH is where it was, or its place under .trash.

With --version, make an earlier version of a file the current one. The version
that it replaces stays in the history.

With --at, make PATH, or the whole folder, what it was at TIME: things move back,
files get their old content, modes and times, and newer things go to the trash.
Those are ordinary changes, so they reach every device, spare work that this one
has not seen, and can be rewound in turn. Local files and _conflicts stay as they
are. If it is interrupted, run it again.

` + momentHelp,
		Example: `  movefs restore ~/Shared/drafts
  movefs restore ~/Shared/plan.txt --version VERSION    # from movefs history
  movefs restore ~/Shared --at '2 hours ago' --dry-run`,
	}
	version := cmd.Flags().String("version", "", "the `VERSION` to bring back, as movefs history shows it")
	at := addAtFlag(cmd, "make it what it was at `TIME`")
	dryRun := cmd.Flags().Bool("dry-run", false, "with --at, only list what would be done")
	cmd.PreRunE = func(_ *cobra.Command, args []string) error {
		return cmp.Or(
			require(len(args) > 0 || at.given(), "say which PATH to bring back, or with --at to which time"),
			require(*version != "" || !cmd.Flags().Changed("version"), "--version is empty"),
			require(*version == "" || !at.given(), "give --version or --at, not both"),
			require(!*dryRun || at.given(), "--dry-run goes with --at"))
	}
	return onFolder(cmd, func(t target) error {
		switch then, err := at.selection(t, t.path); {
		case err != nil:
			return err
		case *dryRun:
			return previewRewind(cmd, t, then)
		case at.given():
			return rewind(cmd, t, then)
		}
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
