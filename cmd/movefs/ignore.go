package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path"
	"strings"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/ignore"
)

func ignoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ignore PATH...",
		Short: "Keep files on this device, by rules in .movefsignore",
		Long: `Add a rule for each PATH to the nearest .movefsignore, and make what is there
local: it stays on this device, is never sent, and has no history. Other devices
see a delete, and keep their copy in .trash. A PATH need not exist yet.

.movefsignore has gitignore's syntax, and syncs like any file. A name is judged
when it is made or renamed, so a new rule alone does not unshare anything.

--common adds rules for editors' lock and swap files, caches and package
directories to the .movefsignore of DIR. --check changes nothing.

JSON of --check: [{path, exists, local, new_local, linked, cause, subject, source,
line, rule}]. new_local says what a new thing at the path would be, and linked
that a local name is a hard link to a shared file. cause is none, rule,
directory, trash_can or sqlite.`,
		Example: `  movefs ignore ~/Shared/app/node_modules
  movefs ignore --common ~/Shared
  movefs ignore --check ~/Shared/app/main.o`,
		Args: arguments(0, math.MaxInt),
	}
	common := cmd.Flags().Bool("common", false, "add the rules that most folders want; the argument is then a DIR, or left out")
	check := cmd.Flags().Bool("check", false, "say whether each PATH is local, and by which line")
	asJSON := jsonFlag(cmd)
	cmd.PreRunE = func(_ *cobra.Command, args []string) error {
		return cmp.Or(
			require(!*common || !*check, "give --common or --check, not both"),
			require(*check || !*asJSON, "--json goes with --check"),
			require(*common || len(args) > 0, "a PATH is missing"),
			require(!*common || len(args) <= 1, "--common takes one DIR at most"))
	}
	return onFolder(cmd, func(first target) error {
		if *common {
			return ignoreCommon(cmd, first)
		}
		paths, err := judgeAll(cmd)
		switch {
		case err != nil:
			return err
		case *check:
			return printLocalities(cmd, paths, *asJSON)
		}
		return ignoreAll(cmd, paths)
	})
}

// judged is a path of the command line, and what the daemon says of it.
type judged struct {
	target
	control.Locality
}

// judgeAll finds every argument before anything is changed. They may be in different folders.
func judgeAll(cmd *cobra.Command) (paths []judged, _ error) {
	for _, arg := range cmd.Flags().Args() {
		t, err := findTarget(cmd.Flag("state").Value.String(), []string{arg})
		if err != nil {
			return nil, err
		}
		t.Client = control.NewClient(string(t.state))
		l, err := t.Judge(cmd.Context(), t.path)
		if err != nil {
			return nil, errors.New(t.explain(err).Error()) // so that it is not explained again, as the first folder's
		}
		paths = append(paths, judged{t, l})
	}
	return paths, nil
}

func ignoreAll(cmd *cobra.Command, paths []judged) error {
	for _, p := range paths {
		if p.path == "" {
			return errors.New("the whole folder cannot be local\nName what is in it, or stop syncing with: " + p.command("pause", ""))
		}
	}
	for _, p := range paths {
		if err := ignorePath(cmd, p.target); err != nil {
			return err
		}
	}
	return nil
}

func ignorePath(cmd *cobra.Command, t target) error {
	files, err := ruleFilesOf(t)
	if err != nil {
		return err
	}
	l, err := t.Judge(cmd.Context(), t.path) // an earlier argument may have changed the answer
	if err == nil && !l.Ruled {
		l, err = addRule(cmd, t, files, l)
	}
	switch {
	case err != nil:
		return err
	case !l.Exists:
		say(cmd, "Nothing is at %s yet. What is made there will be local.", t.name())
	case l.Local:
		say(cmd, "%s is local already.", t.name())
	default:
		if err := t.MakeLocal(cmd.Context(), t.path); err != nil {
			return err
		}
		say(cmd, "%s is now local. Other devices see it deleted, and keep their copy in %s.", t.name(), folder.TrashName)
		l, err = t.Judge(cmd.Context(), t.path)
	}
	warnIfLinked(cmd, judged{t, l})
	return err
}

// addRule adds a rule for the target where nothing overrules it, and judges it again.
func addRule(cmd *cobra.Command, t target, files ruleFiles, before control.Locality) (control.Locality, error) {
	dir := files.nearest(t.path, before.Source)
	added, err := files.extend(dir, func(file []byte) (ignore.Addition, error) {
		return ignore.ForPath(file, strings.TrimPrefix(t.path[len(dir):], "/"))
	})
	if err != nil {
		return before, err
	}
	source := humantext.Quote(path.Join(dir, folder.RulesName))
	say(cmd, "Added %s to %s.", humantext.Text(added[0]), source)
	after, err := t.Judge(cmd.Context(), t.path)
	if err == nil && !after.Ruled {
		err = fmt.Errorf("the new rule in %s has no effect on %s\nSee why with: %s", source, t.name(), t.command("ignore --check", t.path))
	}
	return after, err
}

func ignoreCommon(cmd *cobra.Command, t target) error {
	files, err := ruleFilesOf(t)
	if err != nil {
		return err
	}
	switch l, err := t.Judge(cmd.Context(), t.path); {
	case err != nil:
		return err
	case !l.Exists || !l.IsDir:
		return fmt.Errorf("%s is not a directory\nGive --common the directory in which the rules should hold", t.name())
	}
	added, err := files.extend(t.path, ignore.Common)
	switch source := humantext.Quote(path.Join(t.path, folder.RulesName)); {
	case err != nil:
		return err
	case len(added) == 0:
		say(cmd, "%s has all the common rules already.", source)
	default:
		say(cmd, "Added %s to %s:\n  %s", humantext.Count(len(added), "rule"), source, strings.Join(added, " "))
		say(cmd, "They hold for new names. To make local what is shared already, run: movefs ignore PATH")
	}
	return nil
}
