package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

type conflictJSON struct {
	Kind    control.ConflictKind `json:"kind"`
	Path    humantext.Path       `json:"path"`
	Entry   humantext.Path       `json:"entry"`
	Device  string               `json:"device"`
	Time    time.Time            `json:"time"`
	Covered bool                 `json:"covered,omitempty"`
	Placed  bool                 `json:"placed,omitempty"`
}

func conflictsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "conflicts [DIR]",
		Short: "Explain each conflict, with the commands that resolve it",
		Long: `Explain each entry of _conflicts in a sentence, with the commands that resolve it.
Moving an entry out with mv, or removing it with rm, resolves it too.

JSON: [{kind, path, entry, device, time}]. kind is cycle, edit, name or delete,
and device made the change that lost. An entry also has covered if a local file
has its name on this device, or placed if it was only put into _conflicts.`,
		Example: `  movefs conflicts ~/Shared
  movefs conflicts --json | jq -r '.[].entry'`,
	}
	asJSON := jsonFlag(cmd)
	return onFolder(cmd, func(t target) error {
		conflicts, err := t.Conflicts(cmd.Context())
		switch {
		case err != nil:
			return err
		case *asJSON:
			return printJSONList(cmd, conflicts, func(c control.Conflict) conflictJSON {
				return conflictJSON{c.Kind, humantext.Path(c.Path), humantext.Path(c.Entry), c.Device, c.Time, c.Covered, c.Placed}
			})
		case len(conflicts) == 0:
			say(cmd, "No conflicts.")
		}
		for i, c := range conflicts {
			if i > 0 {
				say(cmd, "")
			}
			printConflict(cmd, t, c)
		}
		return nil
	})
}

// printConflict puts each command alone on its line, ready to paste.
func printConflict(cmd *cobra.Command, t target, c control.Conflict) {
	say(cmd, "%s", c.Summary)
	resolve := t.command("resolve", c.Entry)
	for _, choice := range c.Choices {
		say(cmd, "  To %s:\n    %s --keep %s", choice.Effect, resolve, choice.Keep)
	}
	if hasTwoSides(c) {
		say(cmd, "  To compare them first:\n    %s --diff", resolve)
	}
}

func hasTwoSides(c control.Conflict) bool {
	return !c.Placed && (c.Kind == control.Edit || c.Kind == control.Name)
}
