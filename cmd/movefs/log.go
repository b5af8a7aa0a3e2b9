package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
)

type eventJSON struct {
	Time   time.Time      `json:"time"`
	Device string         `json:"device"`
	Action string         `json:"action"`
	Path   humantext.Path `json:"path"`
	To     humantext.Path `json:"to,omitempty"`
}

func shapeEvent(e folder.Event) eventJSON {
	return eventJSON{e.Time, e.Device, string(e.Action), humantext.Path(e.Path), humantext.Path(e.To)}
}

type logOptions struct {
	follow, asJSON bool
	lines          uint32
}

func logCommand() *cobra.Command {
	var o logOptions
	cmd := &cobra.Command{
		Use:   "log [DIR]",
		Short: "Show who changed what",
		Long: `Show the latest changes to the folder, oldest first. With --follow it is a feed
for programs that need to know which device changed what.

JSON: [{time, device, action, path, to}]; with --follow, one object a line.
action is create, edit, attr, move, delete, restore, undo, purge, or catch-up
for more changes than are worth listing.`,
		Example: `  movefs log ~/Shared
  movefs log ~/Shared --follow --lines 0 --json | jq -r --unbuffered .path`,
	}
	cmd.Flags().BoolVarP(&o.follow, "follow", "f", false, "go on printing changes as they happen")
	cmd.Flags().Uint32VarP(&o.lines, "lines", "n", 200, "start with the latest `N` changes")
	cmd.Flags().BoolVar(&o.asJSON, "json", false, "print JSON")
	return onFolder(cmd, func(t target) error { return o.run(cmd, t) })
}

func (o *logOptions) run(cmd *cobra.Command, t target) error {
	if o.follow {
		err := t.Follow(cmd.Context(), int(o.lines), func(e folder.Event) error { return o.print(cmd, e) })
		if errors.Is(err, context.Canceled) {
			return nil
		}
		return err
	}
	events, err := t.Activity(cmd.Context(), int(o.lines))
	if err == nil && o.asJSON {
		return printJSONList(cmd, events, shapeEvent)
	}
	for _, e := range events {
		if err := o.print(cmd, e); err != nil {
			return err
		}
	}
	return err
}

func (o *logOptions) print(cmd *cobra.Command, e folder.Event) error {
	if o.asJSON {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(shapeEvent(e))
	}
	what := humantext.Quote(cmp.Or(e.Path, "."))
	if e.To != "" {
		what += " -> " + humantext.Quote(e.To)
	}
	_, err := fmt.Fprintf(cmd.OutOrStdout(), "%s  %s  %s  %s\n", humantext.Time(e.Time), humantext.Text(e.Device), humantext.Text(string(e.Action)), what)
	return err
}
