package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

type useJSON struct {
	Path    humantext.Path `json:"path"`
	Current int64          `json:"current"`
	History int64          `json:"history"`
	Trash   int64          `json:"trash"`
	Local   int64          `json:"local"`
	Here    *int64         `json:"here,omitempty"`
}

const (
	useLegend = `CURRENT and LOCAL are the sizes of the shared and the local files.
HISTORY and TRASH are what old versions and deleted files add on this device's
disk: compressed, and with each chunk that files share counted once.`
	hereLegend = "HERE is how much of CURRENT this device has fetched."
)

func duCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "du [PATH]",
		Short: "Show what takes the space: files, history, trash and local files",
		Long: `Show the space of each directory directly in PATH, and last of all that is at or
below PATH. Deleted files and directories count at the paths that they had.

` + useLegend + `
On an on-demand device, ` + hereLegend + `

JSON: [{path, current, history, trash, local, here}], in bytes.`,
		Example: `  movefs du ~/Shared
  movefs du ~/Shared/photos --json | jq 'sort_by(-.history)'`,
	}
	asJSON := jsonFlag(cmd)
	return onFolder(cmd, func(t target) error {
		use, err := t.DiskUse(cmd.Context(), t.path)
		if err != nil {
			return err
		}
		rows := make([]useJSON, 0, len(use.Directories)+1)
		for _, u := range use.Directories {
			rows = append(rows, shapeUse(u, use.OnDemand))
		}
		if rows = append(rows, shapeUse(use.Total, use.OnDemand)); *asJSON {
			return printJSON(cmd, rows)
		}
		printUse(cmd, rows, use.OnDemand)
		return nil
	})
}

func shapeUse(u control.Use, onDemand bool) useJSON {
	shaped := useJSON{Path: humantext.Path(cmp.Or(u.Path, ".")), Current: u.Current, History: u.History, Trash: u.Trash, Local: u.Local}
	if onDemand {
		shaped.Here = &u.Here
	}
	return shaped
}

func printUse(cmd *cobra.Command, uses []useJSON, onDemand bool) {
	heading, legend := []string{"CURRENT", "HISTORY", "TRASH", "LOCAL"}, useLegend
	if onDemand {
		heading, legend = append(heading, "HERE"), legend+"\n"+hereLegend
	}
	rows := table{append(heading, "PATH")}
	for _, u := range uses {
		cells := []string{humantext.Bytes(u.Current), humantext.Bytes(u.History), humantext.Bytes(u.Trash), humantext.Bytes(u.Local)}
		if onDemand {
			cells = append(cells, humantext.Bytes(*u.Here))
		}
		rows.add(append(cells, humantext.Quote(string(u.Path)))...)
	}
	rows.print(cmd)
	say(cmd, "\n%s", legend)
}
