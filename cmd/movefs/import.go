package main

import (
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/locate"
	"github.com/movefs/movefs/internal/treecopy"
)

func importCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import SOURCE [DIR]",
		Short: "Copy an existing directory into a folder",
		Long: `Copy what SOURCE holds into DIR, a mount or a directory in one, which is made if
need be. SOURCE is only read.

Modes, times, extended attributes, links and holes are kept. Nothing is
overwritten: an equal file is skipped; a different one is named, and the exit
status is then 1. A file gets its name only once it is complete, and an import
that was cut short in any way finishes when it is run again.`,
		Example: `  movefs import ~/Documents ~/Shared
  movefs import /media/camera ~/Shared/photos/2024`,
		Args: arguments(1, 2),
	}
	return onFolderNamedBy(cmd, func(args []string) []string { return args[1:] }, func(t target) error { return runImport(cmd, t) })
}

func runImport(cmd *cobra.Command, t target) error {
	status, err := t.Status(cmd.Context())
	if err != nil {
		return err
	}
	mount, mounted := t.wholeMount()
	if !mounted {
		return fmt.Errorf("%s is served with no mount\nImport on a device that has the folder mounted, and the files will sync here", t.state)
	}
	from, err := resolvePath(cmd.Flags().Arg(0))
	if err != nil {
		return err
	}
	into := filepath.Join(mount.Point, t.path)
	for _, inner := range []string{into, status.State} {
		if _, endless := locate.Within(from, inner); endless {
			return fmt.Errorf("%s holds %s, so the folder would be copied into itself\nImport its subdirectories one by one", humantext.Quote(from), humantext.Quote(inner))
		}
	}
	copied, err := withBar(cmd, "importing", func(progress func(control.Progress)) (control.Copied, error) {
		top, release, err := mount.Hold()
		if err != nil {
			return control.Copied{}, err
		}
		defer release()
		return treecopy.Import(cmd.Context(), from, filepath.Join(top, t.path), status.ID, progress)
	})
	if treecopy.Disconnected(err) {
		err = fmt.Errorf("%w\nIf %s is no longer mounted, mount it and run this command again to finish", err, humantext.Quote(mount.Point))
	}
	if err != nil {
		return fmt.Errorf("cannot import %s into %s: %w", humantext.Quote(from), humantext.Quote(into), err)
	}
	return reportCopy(cmd, "Imported", into, copied)
}
