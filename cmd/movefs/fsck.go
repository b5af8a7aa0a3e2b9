package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/daemon"
	"github.com/movefs/movefs/internal/humantext"
)

// holder is a running daemon, or the state of a stopped one.
type holder interface {
	Check(ctx context.Context, repair bool, progress func(control.Progress)) (control.CheckReport, error)
	Export(ctx context.Context, s control.Selection, target string, progress func(control.Progress)) (control.Copied, error)
}

// withHolder runs work through the folder's daemon or, if none runs, on its state.
func withHolder[R any](t target, work func(holder) (R, error)) (R, error) {
	result, err := work(t.Client)
	if !errors.Is(err, control.ErrNotRunning) {
		return result, err
	}
	offline, err := daemon.OpenOffline(t.state)
	if err != nil {
		return result, err
	}
	result, err = work(offline)
	return result, errors.Join(err, offline.Close())
}

func fsckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fsck [DIR]",
		Short: "Verify the tree, the index and all content",
		Long: `Verify the tree, its index and every stored byte, and name each damaged file.
A running folder also compares its records with those of the connected members.
The exit status is 1 if a problem remains, or if something was lost.

--repair mends any damage to the state, mounted or not. It keeps the device's
identity and its unsent changes, names what was lost, and puts content that has
lost its name in _conflicts. What other members hold comes back at once if one
is reachable, and otherwise by itself when the folder next meets one.`,
		Example: `  movefs fsck ~/Shared
  movefs fsck ~/Shared --repair`,
	}
	asJSON := jsonFlag(cmd)
	repair := cmd.Flags().Bool("repair", false, "mend the state, and get what it has lost from other devices")
	return onFolder(cmd, func(t target) error {
		report, err := withBar(cmd, "checking", func(progress func(control.Progress)) (control.CheckReport, error) {
			return withHolder(t, func(h holder) (control.CheckReport, error) { return h.Check(cmd.Context(), *repair, progress) })
		})
		if err == nil {
			err = printReport(cmd, report, *asJSON)
		}
		switch count := humantext.Count(len(report.Problems), "problem"); {
		case err != nil || len(report.Problems) == 0:
			return err
		case *repair:
			return fmt.Errorf("%s could not be repaired\nWhat another member holds comes back once the folder is mounted and can reach it", count)
		default:
			return fmt.Errorf("found %s\nRepair with: %s --repair", count, t.command("fsck", ""))
		}
	})
}

func printReport(cmd *cobra.Command, report control.CheckReport, asJSON bool) error {
	if asJSON {
		return printJSON(cmd, report)
	}
	for _, line := range report.Repaired {
		say(cmd, "Repaired: %s", humantext.Text(line))
	}
	for _, line := range report.Problems {
		say(cmd, "Problem: %s", humantext.Text(line))
	}
	if len(report.Problems) == 0 {
		say(cmd, "The tree, the index and the content are sound.")
	}
	return nil
}
