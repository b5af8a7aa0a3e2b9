package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/fs"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/launch"
	"github.com/movefs/movefs/internal/locate"
)

// exitPatience bounds the wait for a daemon's process, once its state is closed.
const exitPatience = 5 * time.Second

func unmountCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "unmount [DIR]",
		Aliases: []string{"umount"},
		Short:   "Flush, unmount, and stop the daemon",
		Long: `Flush and unmount a folder, and return when its daemon has ended. With --state
it also stops a movefs serve. Changes that other devices have not received yet
go out after the next mount; to send them now, run movefs wait first.`,
		Example: `  movefs unmount ~/Shared
  movefs wait ~/Shared && movefs unmount ~/Shared`,
	}
	force := cmd.Flags().Bool("force", false, "unmount even while programs use the folder; their open files stop working")
	return onFolder(cmd, func(t target) error { return runUnmount(cmd, t, *force) })
}

func runUnmount(cmd *cobra.Command, t target, force bool) error {
	ctx := cmd.Context()
	if err := os.Chdir("/"); err != nil { // or this very process might keep the mount busy
		return err
	}
	if mount, mounted := t.wholeMount(); mounted {
		if err := locate.Moved(t.state, mount.Point); err != nil {
			hint(cmd, "movefs: the next mount here needs --state %s: %v", t.state, err)
		}
	}
	pid, err := t.Stop(ctx, force)
	switch {
	case errors.Is(err, control.ErrBusy):
		return busyError(t)
	case errors.Is(err, control.ErrNotRunning) && t.mounted && !t.state.StaysLocked():
		return clearDead(t)
	case errors.Is(err, control.ErrStopped): // it was stopping already
		err = nil
	case err != nil && pid == 0:
		return err
	}
	if err := t.state.AwaitRelease(ctx); err != nil {
		return err
	}
	if pid != 0 {
		launch.AwaitExit(pid, exitPatience)
	}
	return err
}

// clearDead unmounts a folder whose daemon cannot be reached.
func clearDead(t target) error {
	if err := fs.ClearDead(t.point); err != nil {
		return err
	}
	if mount, mounted := t.wholeMount(); mounted && mount.Point == t.point {
		return fmt.Errorf("%s is still mounted, and no daemon answers at its state directory %s\n"+
			"If that was moved, give its new place with --state", humantext.Quote(t.point), t.state)
	}
	return nil
}

func busyError(t target) error {
	message := humantext.Quote(t.point) + " is busy: programs are using it"
	for _, user := range locate.Users(t.point) {
		how := "has a file open there"
		if user.Inside {
			how = "has its current directory there"
		}
		message += fmt.Sprintf("\n  %s (process %d) %s", humantext.Text(user.Command), user.PID, how)
	}
	return fmt.Errorf("%s\nClose them or cd out and try again, or run: %s --force", message, t.command("unmount", ""))
}
