package main

import (
	"cmp"
	"time"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

type revisionJSON struct {
	Version string    `json:"version"`
	Device  string    `json:"device"`
	Time    time.Time `json:"time"`
	Size    int64     `json:"size"`
}

func historyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "history PATH",
		Short: "List the versions of a file, or print one",
		Long: `List the versions of a file, newest first. The history follows the file through
moves and saves, and a deleted file has one too.

With --show, print the bytes of one version, which are fetched if need be. On a
terminal, control characters are escaped. Wherever a VERSION is asked for, its
start is enough if no other version has it.

JSON: [{version, device, time, size}].`,
		Example: `  movefs history ~/Shared/plan.txt
  movefs history ~/Shared/plan.txt --show VERSION | diff - ~/Shared/plan.txt`,
		Args: arguments(1, 1),
	}
	asJSON := jsonFlag(cmd)
	version := cmd.Flags().String("show", "", "print the bytes of `VERSION`")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		return cmp.Or(
			require(*version != "" || !cmd.Flags().Changed("show"), "--show is empty"),
			require(*version == "" || !*asJSON, "--show prints the file's own bytes, so it does not go with --json"))
	}
	return onFolder(cmd, func(t target) error {
		if *version != "" {
			return showVersion(cmd, t, *version)
		}
		revisions, err := t.History(cmd.Context(), t.path)
		switch {
		case err != nil:
			return err
		case *asJSON:
			return printJSONList(cmd, revisions, func(r control.Revision) revisionJSON {
				return revisionJSON{r.Version, r.Device, r.Time, r.Size}
			})
		}
		rows := table{{"VERSION", "TIME", "DEVICE", "SIZE"}}
		for _, r := range revisions {
			size := humantext.Bytes(r.Size)
			if r.Current {
				size += " (current)"
			}
			rows.add(r.Version, humantext.Time(r.Time), r.Device, size)
		}
		rows.print(cmd)
		if len(revisions) > 1 && onTerminal(cmd) {
			hint(cmd, "\nBring one back with: %s --version VERSION", t.command("restore", t.path))
		}
		return nil
	})
}

func showVersion(cmd *cobra.Command, t target, version string) error {
	if !onTerminal(cmd) {
		return t.ShowVersion(cmd.Context(), t.path, version, cmd.OutOrStdout())
	}
	out := humantext.NewLinesWriter(cmd.OutOrStdout())
	return cmp.Or(t.ShowVersion(cmd.Context(), t.path, version, out), out.Close())
}
