package main

import (
	"cmp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/locate"
	"github.com/movefs/movefs/internal/statedir"
)

type folderJSON struct {
	Mount  humantext.Path `json:"mount"`
	State  humantext.Path `json:"state"`
	Name   string         `json:"name"`
	Status string         `json:"status"`
}

func listCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List your folders on this machine",
		Long: `List the folders that you have mounted or served on this machine.

JSON: [{mount, state, name, status}]. status is mounted, serving, stopped, or
dead for a mount whose daemon has ended; movefs mount revives it.`,
		Example: `  movefs list`,
		Args:    arguments(0, 0),
	}
	asJSON := jsonFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		folders, err := listFolders()
		switch {
		case err != nil:
			return err
		case *asJSON:
			return printJSON(cmd, folders)
		case len(folders) == 0:
			say(cmd, "No folders yet. Make one with: movefs mount ~/Shared")
			return nil
		}
		rows := table{{"FOLDER", "STATUS", "DEVICE", "STATE"}}
		for _, f := range folders {
			rows.add(cmp.Or(string(f.Mount), "-"), f.Status, f.Name, string(f.State))
		}
		rows.print(cmd)
		return nil
	}
	return cmd
}

func listFolders() ([]folderJSON, error) {
	mounts, err := locate.Mounts()
	if err != nil {
		return nil, err
	}
	points := map[statedir.Dir]string{}
	for _, f := range locate.Known() {
		if f.State.Exists() {
			points[f.State] = f.Point
		}
	}
	for _, m := range mounts.Own() {
		points[m.State] = m.Point
	}
	folders := []folderJSON{}
	for state, point := range points {
		settings, _ := state.Settings() // a damaged state is listed without its name
		_, mounted := mounts.Of(state)
		folders = append(folders, folderJSON{humantext.Path(point), humantext.Path(state), settings.Name, folderStatus(mounted, state.Locked())})
	}
	slices.SortFunc(folders, func(a, b folderJSON) int { return cmp.Or(cmp.Compare(a.Mount, b.Mount), cmp.Compare(a.State, b.State)) })
	return folders, nil
}

func folderStatus(mounted, running bool) string {
	switch {
	case mounted && running:
		return "mounted"
	case mounted:
		return "dead"
	case running:
		return "serving"
	}
	return "stopped"
}
