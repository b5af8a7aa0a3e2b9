package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/aymanbagabas/go-udiff"
	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

type changeJSON struct {
	Change     string         `json:"change"`
	Path       humantext.Path `json:"path"`
	From       humantext.Path `json:"from,omitempty"`
	IsDir      bool           `json:"is_dir"`
	Content    bool           `json:"content"`
	Attributes bool           `json:"attributes"`
}

func diffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diff [PATH] --at TIME",
		Short: "Show what has changed since a time",
		Long: `List what was added, changed, moved and deleted at and below PATH since TIME. For
one text file, show its lines instead. Local files and _conflicts are left out.

` + momentHelp + `

JSON: [{change, path, from, is_dir, content, attributes}]. A change is added,
deleted, moved or changed; content and attributes say what differs.`,
		Example: `  movefs diff ~/Shared --at yesterday
  movefs diff ~/Shared/plan.txt --at 2h`,
	}
	at, asJSON := addAtFlag(cmd, "compare with the folder as it was at `TIME`"), jsonFlag(cmd)
	cmd.PreRunE = func(*cobra.Command, []string) error {
		return require(at.given(), "say which time to compare with, such as --at yesterday")
	}
	return onFolder(cmd, func(t target) error {
		then, err := at.selection(t, t.path)
		if err != nil {
			return err
		}
		switch diff, err := t.Diff(cmd.Context(), then); {
		case err != nil:
			return err
		case *asJSON:
			return printJSONList(cmd, diff.Changes, shapeChange)
		case len(diff.Changes) == 0:
			hint(cmd, "Nothing has changed in %s since %s.", t.name(), humantext.Time(then.At))
		case diff.Then != nil && readable(diff.Then) && readable(diff.Now) && diff.Then.Text != diff.Now.Text:
			printLines(cmd, then, diff)
		default:
			printChanges(cmd, diff.Changes, describeChange)
		}
		return nil
	})
}

func readable(s *control.Side) bool { return s.Form == control.Text || s.Form == control.Absent }

func printLines(cmd *cobra.Command, then control.Selection, diff control.Diff) {
	lines := udiff.Unified(humantext.Text(diff.Then.Path)+"\t"+humantext.Time(then.At), humantext.Text(diff.Now.Path)+"\tnow", diff.Then.Text, diff.Now.Text)
	if onTerminal(cmd) {
		lines = humantext.Lines(lines)
	}
	fmt.Fprint(cmd.OutOrStdout(), lines)
}

func shapeChange(c control.Change) changeJSON {
	shape := changeJSON{Change: "changed", Path: humantext.Path(cmp.Or(c.Is, c.Was)), IsDir: c.IsDir, Content: c.Rewritten, Attributes: c.Altered}
	switch {
	case c.Was == "":
		shape.Change = "added"
	case c.Is == "":
		shape.Change = "deleted"
	case c.Moved:
		shape.Change, shape.From = "moved", humantext.Path(c.Was)
	}
	return shape
}

func printChanges(cmd *cobra.Command, changes []control.Change, describe func(control.Change) (verb, what string)) {
	var rows table
	for _, c := range changes {
		verb, what := describe(c)
		rows.add(verb, what)
	}
	rows.print(cmd)
}

func describeChange(c control.Change) (verb, what string) {
	if what = shownPath(c, cmp.Or(c.Is, c.Was)); c.Moved {
		what = shownPath(c, c.Was) + " -> " + what
	}
	return shapeChange(c).Change, what + whatDiffers(c)
}

func shownPath(c control.Change, path string) string {
	if c.IsDir {
		path += "/"
	}
	return humantext.Quote(path)
}

// whatDiffers is empty for the usual cases: new content in place, and a plain move.
func whatDiffers(c control.Change) string {
	var parts []string
	if c.Rewritten && (c.Moved || c.Altered) {
		parts = append(parts, "content")
	}
	if c.Altered {
		parts = append(parts, "attributes")
	}
	if len(parts) == 0 {
		return ""
	}
	return " (" + strings.Join(parts, ", ") + ")"
}
