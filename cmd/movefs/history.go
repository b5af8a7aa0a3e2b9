package main

import (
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
		Short: "List the versions of a file",
		Long: `List the versions of a file, newest first. The history follows the file through
moves and saves, and a deleted file has one too.

JSON: [{version, device, time, size}].`,
		Example: `  movefs history ~/Shared/plan.txt`,
		Args:    arguments(1, 1),
	}
	asJSON := jsonFlag(cmd)
	return onFolder(cmd, func(t target) error {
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
