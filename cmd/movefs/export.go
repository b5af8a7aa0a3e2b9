package main

import (
	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
)

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export [DIR] TARGET",
		Short: "Write a folder out as plain files, with no FUSE",
		Long: `Write a whole folder out as plain files into TARGET, which must be new or empty.
It needs only the state directory: no FUSE, no network and no running daemon.
It changes nothing there, so that may be on a read-only or a full disk.

Modes, times, extended attributes, links and holes are kept. Local files and the
desktop's trash can come along, and _conflicts unless it is empty; .trash and
history do not. A file whose content is not on this device is named, and the
exit status is then 1. From a damaged state it writes all that can be read,
names the damage, and also exits with 1; it gets the most out while the folder
is not mounted.

With --only, write what the directory PATH holds, or the one file. With --at,
write the shared files as they were.

` + momentHelp,
		Example: `  movefs export ~/Shared ~/Shared-copy
  movefs export --state /backup/movefs-state ~/rescued
  movefs export ~/Shared ~/reports-monday --at 2026-12-21 --only reports`,
		Args: arguments(1, 2),
	}
	at := addAtFlag(cmd, "export the folder as it was at `TIME`")
	only := cmd.Flags().String("only", "", "export only `PATH`")
	return onFolderNamedBy(cmd, allButLast, func(t target) error {
		selection, err := at.selection(t, "")
		if err == nil && cmd.Flags().Changed("only") {
			selection.Path, err = t.pathFlag("--only", *only)
		}
		if err != nil {
			return err
		}
		into, err := resolvePath(lastArgument(cmd))
		if err != nil {
			return err
		}
		copied, err := withBar(cmd, "exporting", func(progress func(control.Progress)) (control.Copied, error) {
			return withHolder(t, func(h holder) (control.Copied, error) { return h.Export(cmd.Context(), selection, into, progress) })
		})
		if err != nil {
			return err
		}
		return reportCopy(cmd, "Exported", into, copied)
	})
}
