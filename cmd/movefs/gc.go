package main

import (
	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/humantext"
)

func gcCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "gc [DIR]",
		Short: "Reclaim space now",
		Long: `Reclaim the space of expired trash and versions, and of what was deleted for
good. The daemon also does this by itself. A deleted file keeps its space until
--keep has passed or it is removed from .trash.`,
		Example: `  rm -r ~/Shared/.trash/videos && movefs wait ~/Shared && movefs gc ~/Shared`,
	}
	asJSON := jsonFlag(cmd)
	return onFolder(cmd, func(t target) error {
		collected, err := t.Collect(cmd.Context())
		switch {
		case err != nil:
			return err
		case *asJSON:
			return printJSON(cmd, collected)
		}
		say(cmd, "Reclaimed %s and %s.", humantext.Bytes(max(collected.FreedBytes, 0)), humantext.Count(collected.Records, "record"))
		if len(collected.HeldBy) > 0 {
			say(cmd, "More is held for %s, which must first see that it was deleted or replaced.", humantext.Text(humantext.And(collected.HeldBy)))
		}
		return nil
	})
}
