package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/aymanbagabas/go-udiff"
	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

type keepFlag control.Keep

func (k *keepFlag) Set(text string) error {
	if !control.Keep(text).Valid() {
		return errors.New("choose current, other or both")
	}
	*k = keepFlag(text)
	return nil
}

func (k *keepFlag) String() string { return string(*k) }
func (*keepFlag) Type() string     { return "SIDE" }

func resolveCommand() *cobra.Command {
	var keep keepFlag
	var diff bool
	cmd := &cobra.Command{
		Use:   "resolve PATH --keep current|other|both",
		Short: "Resolve a conflict, or show its two sides",
		Long: `Resolve a conflict, on every device. PATH is an entry of _conflicts, or the file
that the conflict is about.

"current" is what the folder shows, and "other" is what _conflicts holds; "both"
puts the other beside the current one. The side that is not kept goes to the
trash, or stays in the file's history.

For a note, "current" drops the note, and "other" makes the move or the delete
that was taken back. A directory with no way back is put back by any choice.`,
		Example: `  movefs resolve ~/Shared/plan.txt --diff
  movefs resolve ~/Shared/plan.txt --keep other`,
		Args: arguments(1, 1),
		PreRunE: func(*cobra.Command, []string) error {
			return require(keep != "" || diff, "say which side stays with --keep current, other or both, or look first with --diff")
		},
	}
	cmd.Flags().Var(&keep, "keep", "current, other or both")
	cmd.Flags().BoolVar(&diff, "diff", false, "show the two sides instead, and change nothing")
	sides := cobra.FixedCompletions([]string{"current", "other", "both"}, cobra.ShellCompDirectiveNoFileComp)
	_ = cmd.RegisterFlagCompletionFunc("keep", sides) // the flag is there
	return onFolder(cmd, func(t target) error {
		if diff {
			return printSides(cmd, t)
		}
		if err := t.ResolveConflict(cmd.Context(), t.path, control.Keep(keep)); err != nil {
			return err
		}
		say(cmd, "Resolved %s.", t.name())
		return nil
	})
}

func printSides(cmd *cobra.Command, t target) error {
	sides, err := t.Sides(cmd.Context(), t.path)
	if err != nil {
		return err
	}
	current, other := sideLabel("current", sides.Current), sideLabel("other", sides.Other)
	switch {
	case !hasTwoSides(sides.Conflict):
		printConflict(cmd, t, sides.Conflict)
	case sides.Current.Form != control.Text || sides.Other.Form != control.Text:
		say(cmd, "The two sides differ, and cannot be compared line by line.\n%s: %s\n%s: %s",
			current, describeSide(sides.Current), other, describeSide(sides.Other))
	case sides.Current.Text == sides.Other.Text:
		say(cmd, "The two sides have the same content.")
	default:
		say(cmd, "%s", strings.TrimSuffix(udiff.Unified(current, other, sides.Current.Text, sides.Other.Text), "\n"))
	}
	return nil
}

func sideLabel(role string, s control.Side) string {
	if s.Form == control.Absent || s.Device == "" {
		return fmt.Sprintf("%s (%s)", humantext.Quote(s.Path), role)
	}
	return fmt.Sprintf("%s (%s, from %s, %s)", humantext.Quote(s.Path), role, humantext.Text(s.Device), humantext.Time(s.Time))
}

func describeSide(s control.Side) string {
	size := humantext.Bytes(s.Size)
	return map[control.Form]string{
		control.Text:        "text, " + size,
		control.Binary:      "binary, " + size,
		control.Large:       size + ", too large to show here; use diff or cmp",
		control.Unavailable: size + " that no reachable device has",
		control.Directory:   "a directory",
		control.Symlink:     "a symlink to " + humantext.Quote(s.Text),
		control.Special:     "a special file",
		control.Absent:      "moved or deleted since",
	}[s.Form]
}
