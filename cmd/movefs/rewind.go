package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
)

// rewind is restore --at.
func rewind(cmd *cobra.Command, t target, then control.Selection) error {
	rewound, err := withBar(cmd, "rewinding", func(progress func(control.Progress)) (control.Rewound, error) {
		return t.Rewind(cmd.Context(), then, progress)
	})
	switch {
	case err != nil:
		return err
	case rewound.Changes > 0:
		say(cmd, "Rewound %s to %s: took back %s.", t.name(), humantext.Time(then.At), humantext.Count(rewound.Changes, "change"))
		hint(cmd, "To undo that: %s --at %s", t.command("restore", ""), exactly(rewound.Before))
	case len(rewound.Skipped) == 0:
		say(cmd, "Nothing to do: %s is as it was at %s.", t.name(), humantext.Time(then.At))
	}
	if len(rewound.Skipped) == 0 {
		return nil
	}
	return fmt.Errorf("%s could not be brought back in full:\n  %s\nRun the command again once that is mended; movefs history lists a file's other versions",
		humantext.Count(len(rewound.Skipped), "entry"), strings.Join(rewound.Skipped, "\n  "))
}

// previewRewind is restore --at --dry-run.
func previewRewind(cmd *cobra.Command, t target, then control.Selection) error {
	preview, err := t.PreviewRewind(cmd.Context(), then)
	if err != nil {
		return err
	}
	printChanges(cmd, preview, describeStep)
	hint(cmd, "That would take back %s. Nothing has been changed.", humantext.Count(len(preview), "change"))
	return nil
}

func describeStep(c control.Change) (verb, what string) {
	what = shownPath(c, cmp.Or(c.Was, c.Is))
	switch {
	case c.Was == "":
		return "move to " + folder.TrashName, what
	case c.Is == "":
		return "bring back", what
	case c.Moved:
		return "move back", shownPath(c, c.Is) + " -> " + what + whatDiffers(c)
	}
	return "revert", what + whatDiffers(c)
}
