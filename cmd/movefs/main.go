// Command movefs shares a folder between machines, online or offline, with no server.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/launch"
)

// The exit statuses.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

func main() {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	out := &output{Writer: stdout}
	root := rootCommand()
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(out)
	root.SetErr(stderr)
	var parsed bool
	root.PersistentPreRun = func(*cobra.Command, []string) { parsed = true }

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		err = out.err
	}
	if exit, ok := errors.AsType[launch.ExitError](err); ok {
		return exit.Code
	}
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, context.Canceled):
		err = errors.New("interrupted")
	}
	fmt.Fprintln(stderr, "movefs:", humantext.Lines(err.Error()))
	if _, misused := errors.AsType[usageError](err); misused || !parsed && out.err == nil {
		fmt.Fprintf(stderr, "Usage: %s\nSee: %s --help\n", cmd.UseLine(), cmd.CommandPath())
		return exitUsage
	}
	return exitFailed
}

// usageError is a mistake in the command line that its parser cannot see.
type usageError string

func (e usageError) Error() string { return string(e) }

func require(holds bool, otherwise usageError) error {
	if holds {
		return nil
	}
	return otherwise
}

func rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false // help lists them in the order of use
	root := &cobra.Command{
		Use:   "movefs",
		Short: "Share a folder between machines, online or offline, with no server",
		Long: `movefs mounts a folder that several machines share, online or offline, with no server.

DIR is a mount point or any path inside one. Left out, it is the current
directory, or else the only mount. --state names a folder by its state directory
instead, and a PATH is then relative to the folder.

Exit status: 0 done, 1 failed, 2 wrong usage.`,
		Example: `  movefs mount ~/Shared                  # on the first machine
  movefs invite ~/Shared
  movefs mount ~/Shared --join INVITE    # on the second`,
		Version:           release,
		SilenceErrors:     true,
		SilenceUsage:      true,
		DisableAutoGenTag: true,
	}
	root.SetVersionTemplate("movefs {{.Version}}\n")
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Folders", []*cobra.Command{mountCommand(), unmountCommand(), serveCommand(), listCommand(), importCommand(), exportCommand()}},
		{"Sync", []*cobra.Command{statusCommand(), waitCommand(), pauseCommand(), resumeCommand(), pinCommand(), unpinCommand(), ignoreCommand()}},
		{"Devices", []*cobra.Command{inviteCommand(), devicesCommand(), revokeCommand()}},
		{"Conflicts and history", []*cobra.Command{conflictsCommand(), resolveCommand(), historyCommand(), diffCommand(), restoreCommand(), logCommand()}},
		{"Upkeep", []*cobra.Command{duCommand(), gcCommand(), fsckCommand()}},
		{"More", []*cobra.Command{uiCommand(), demoCommand(), versionCommand(), completionCommand(), manualCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title + ":"})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			root.AddCommand(cmd)
		}
	}
	root.SetHelpCommand(helpCommand())
	return root
}

// helpCommand differs from cobra's in that an unknown topic is wrong usage.
func helpCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "help [COMMAND]",
		Short:   "Explain a command",
		GroupID: "More",
		Args:    arguments(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			topic, _, err := cmd.Root().Find(args)
			if err != nil {
				return usageError(err.Error())
			}
			topic.InitDefaultHelpFlag()
			return topic.Help()
		},
	}
}

// arguments accepts from least to most arguments. Its errors do not repeat them,
// since one may be part of an invite.
func arguments(least, most int) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return usageError("an argument is missing")
		case len(args) > most:
			return usageError("too many arguments; put quotes around one that has spaces")
		}
		return nil
	}
}
