package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/locate"
	"github.com/movefs/movefs/internal/statedir"
)

// target is the folder that a command is about.
type target struct {
	*control.Client
	state statedir.Dir
	// point is where the folder is mounted, or else was last; it may be "".
	point   string
	mounted bool
	// path is what the command's argument names, relative to the folder.
	path string
}

// onFolder gives cmd the --state flag, and has it run on the folder that its
// first argument names.
func onFolder(cmd *cobra.Command, run func(t target) error) *cobra.Command {
	return onFolderNamedBy(cmd, func(args []string) []string { return args }, run)
}

// onFolderNamedBy is onFolder for a command whose DIR is not simply first.
func onFolderNamedBy(cmd *cobra.Command, dir func(args []string) []string, run func(t target) error) *cobra.Command {
	state := cmd.Flags().String("state", "", "reach the folder through its state directory `PATH`")
	if cmd.Args == nil {
		cmd.Args = arguments(0, 1)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("state") && *state == "" {
			return usageError("--state is empty")
		}
		t, err := findTarget(*state, dir(args))
		if err != nil {
			return err
		}
		t.Client = control.NewClient(string(t.state))
		return t.explain(run(t))
	}
	return cmd
}

// allButLast picks DIR from "[DIR] OTHER".
func allButLast(args []string) []string { return args[:len(args)-1] }

func lastArgument(cmd *cobra.Command) string { return cmd.Flags().Arg(cmd.Flags().NArg() - 1) }

func findTarget(state string, args []string) (target, error) {
	mounts, err := locate.Mounts()
	switch {
	case err != nil:
		return target{}, err
	case state != "":
		return targetByState(mounts, state, args)
	case len(args) == 0:
		return defaultTarget(mounts)
	}
	path, err := mounts.Resolve(args[0])
	if err != nil {
		return target{}, err
	}
	if m, inner, ok := mounts.Holding(path); ok {
		return target{state: m.State, point: m.Point, mounted: true, path: inner}, nil
	}
	if statedir.Dir(path).Exists() {
		return targetByState(mounts, path, nil)
	}
	if f, inner, ok := locate.Last(path); ok && f.State.Exists() && !f.State.Locked() {
		return target{state: f.State, point: f.Point, path: inner}, nil
	}
	return target{}, fmt.Errorf("%s is not mounted, nor inside a movefs mount\nMount it with: movefs mount %[1]s\nOr see this machine's folders with: movefs list", humantext.Quote(args[0]))
}

func defaultTarget(mounts locate.Table) (target, error) {
	here, _ := mounts.Resolve(".") // a directory that is gone lies in no mount
	if m, _, ok := mounts.Holding(here); ok {
		return target{state: m.State, point: m.Point, mounted: true}, nil
	}
	switch own := mounts.Own(); len(own) {
	case 0:
		return target{}, errors.New("no folder is mounted\nMount one with: movefs mount DIR\nOr see this machine's folders with: movefs list")
	case 1:
		return target{state: own[0].State, point: own[0].Point, mounted: true}, nil
	default:
		message := "several folders are mounted; say which DIR you mean:"
		for _, m := range own {
			message += "\n  " + humantext.Quote(m.Point)
		}
		return target{}, errors.New(message)
	}
}

func targetByState(mounts locate.Table, state string, args []string) (target, error) {
	dir, err := mounts.Resolve(state)
	if err != nil {
		return target{}, err
	}
	t := target{state: statedir.Dir(dir)}
	if m, ok := mounts.Of(t.state); ok {
		t.point, t.mounted = m.Point, true
	}
	if len(args) == 0 {
		return t, nil
	}
	if path, err := mounts.Resolve(args[0]); err == nil && (filepath.IsAbs(args[0]) || args[0][0] == '~') {
		if m, inner, ok := mounts.Holding(path); ok && m.State == t.state {
			t.path = inner
			return t, nil
		}
	}
	if !filepath.IsLocal(args[0]) {
		return t, fmt.Errorf("%s is not in the folder of %s\nWith --state, give a path relative to the folder", humantext.Quote(args[0]), t.state)
	}
	t.path = strings.TrimPrefix(filepath.Clean("/"+args[0]), "/")
	return t, nil
}

// pathFlag returns the path in the folder that a flag names. It need not exist. One that
// does not lead into the mount from the current directory is relative to the folder.
func (t target) pathFlag(flag, value string) (string, error) {
	if value == "" {
		return "", usageError(flag + " is empty")
	}
	mounts, err := locate.Mounts()
	if err != nil {
		return "", err
	}
	if path, err := mounts.Resolve(value); err == nil {
		if m, inner, ok := mounts.Holding(path); ok && m.State == t.state {
			return inner, nil
		}
	}
	if !filepath.IsLocal(value) {
		return "", fmt.Errorf("%s %s is not in this folder\nGive a path inside its mount, or one relative to its top", flag, humantext.Quote(value))
	}
	return strings.TrimPrefix(filepath.Clean("/"+value), "/"), nil
}

// explain says what to do about a daemon that did not answer.
func (t target) explain(err error) error {
	if errors.Is(err, control.ErrStopped) {
		return fmt.Errorf("%w\nIts log is %s", err, humantext.Quote(t.state.LogPath()))
	}
	switch point := humantext.Quote(t.point); {
	case !errors.Is(err, control.ErrNotRunning):
		return err
	case t.state.Locked():
		return fmt.Errorf("the state directory %s is in use, but no daemon answers: it may be starting or stopping\nTry again in a moment", t.state)
	case t.mounted:
		return fmt.Errorf("%s is not mounted any more: its daemon has ended; see %s\nMount it again with: movefs mount %[1]s", point, humantext.Quote(t.state.LogPath()))
	case t.point != "":
		return fmt.Errorf("%s is not mounted\nMount it with: movefs mount %[1]s", point)
	case !t.state.Exists():
		return fmt.Errorf("%s is not a movefs state directory\nSee this machine's folders with: movefs list", t.state)
	}
	return fmt.Errorf("no daemon is running on %s\nStart one with: movefs mount DIR --state %[1]s\nOr, with no mount: movefs serve --state %[1]s", t.state)
}

// wholeMount returns the mount that shows all of the folder, as it is now.
func (t target) wholeMount() (locate.Mount, bool) {
	mounts, _ := locate.Mounts() // findTarget has reported a table that cannot be read
	return mounts.Of(t.state)
}

// command returns a line to paste that runs verb on a path of this folder.
func (t target) command(verb, path string) string {
	if m, ok := t.wholeMount(); ok && t.mounted {
		return fmt.Sprintf("movefs %s %s", verb, humantext.Quote(filepath.Join(m.Point, path)))
	}
	line := fmt.Sprintf("movefs %s --state %s", verb, t.state)
	if path != "" {
		line += " " + humantext.Quote("./"+path)
	}
	return line
}

// name is what the command's argument names, for a sentence.
func (t target) name() string {
	if t.path == "" {
		return "the whole folder"
	}
	return humantext.Quote(t.path)
}

// resolvePath resolves a path that need not be in a folder.
func resolvePath(path string) (string, error) {
	mounts, err := locate.Mounts()
	if err != nil {
		return "", err
	}
	return mounts.Resolve(path)
}
