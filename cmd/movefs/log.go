package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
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
	since, only    string
}

func logCommand() *cobra.Command {
	var o logOptions
	cmd := &cobra.Command{
		Use:   "log [DIR]",
		Short: "Show who changed what",
		Long: `Show the latest changes to the folder, oldest first. With --follow it is a feed
for programs that need to know which device changed what.

TIME is RFC 3339, or like 2026-12-20, '2026-12-20 14:00', 14:00, yesterday, 2h or
'2 hours ago'. With --since it shows all changes from then on, unless --lines is
given too, and says so if the log does not reach that far back. With --only, a
move counts if either end is at or below PATH, and a catch-up always does.

JSON: [{time, device, action, path, to}]; with --follow, one object a line.
action is create, edit, attr, move, delete, restore, undo, purge, or catch-up
for more changes than are worth listing.`,
		Example: `  movefs log ~/Shared
  movefs log ~/Shared --since yesterday --only ~/Shared/reports
  movefs log ~/Shared --follow --lines 0 --json | jq -r --unbuffered .path`,
	}
	cmd.Flags().BoolVarP(&o.follow, "follow", "f", false, "go on printing changes as they happen")
	cmd.Flags().Uint32VarP(&o.lines, "lines", "n", 200, "start with the latest `N` changes")
	cmd.Flags().StringVar(&o.since, "since", "", "show only changes made from `TIME` on")
	cmd.Flags().StringVar(&o.only, "only", "", "show only changes at or below `PATH`")
	cmd.Flags().BoolVar(&o.asJSON, "json", false, "print JSON")
	return onFolder(cmd, func(t target) error { return o.run(cmd, t) })
}

// query returns what the flags ask for, apart from the path.
func (o *logOptions) query(cmd *cobra.Command) (q folder.LogQuery, err error) {
	q = folder.LogQuery{Limit: int(min(o.lines, math.MaxInt32)), Follow: o.follow}
	if !cmd.Flags().Changed("since") {
		return q, nil
	}
	now := time.Now()
	if q.Since, err = humantext.ParseMoment(o.since, now); err != nil {
		return q, usageError("--since: " + err.Error())
	}
	if q.Since.After(now) {
		return q, fmt.Errorf("--since %s is in the future: it is %s now\nGive an earlier time, such as 2h or 'yesterday 14:00'", humantext.Time(q.Since), humantext.Time(now))
	}
	if !cmd.Flags().Changed("lines") {
		q.Limit = math.MaxInt32
	}
	return q, nil
}

func (o *logOptions) run(cmd *cobra.Command, t target) error {
	q, err := o.query(cmd)
	if err == nil && cmd.Flags().Changed("only") {
		q.Only, err = t.pathFlag("--only", o.only)
	}
	if err != nil {
		return err
	}
	err = t.ReadLog(cmd.Context(), q, func(page folder.LogPage) error {
		if !q.Since.IsZero() && q.Since.Before(page.Begins) {
			hint(cmd, "The log does not reach back to %s: on this device it begins at %s.", humantext.Time(q.Since), humantext.Time(page.Begins))
		}
		if o.asJSON && !o.follow {
			return printJSONList(cmd, page.Events, shapeEvent)
		}
		for _, e := range page.Events {
			if err := o.print(cmd, e); err != nil {
				return err
			}
		}
		return nil
	})
	if o.follow && errors.Is(err, context.Canceled) {
		return nil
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
