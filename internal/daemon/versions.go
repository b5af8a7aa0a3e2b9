package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
)

// versions finds and brings back old versions and deleted files, with errors for people.
type versions struct{ *daemon }

func (v versions) revisions(path string) ([]folder.Revision, error) {
	revisions, err := v.replica.Commands().History(path)
	if errors.Is(err, folder.ErrInvalid) {
		err = fmt.Errorf("%s is not a regular file, so it has no versions\nSee what happened to it with movefs log", quotePath(path))
	}
	return revisions, err
}

// revision returns the one version of a file that starts with prefix.
func (v versions) revision(path, prefix string) (folder.Revision, error) {
	const maxCandidates = 10
	revisions, err := v.revisions(path)
	if err != nil {
		return folder.Revision{}, err
	}
	if i := slices.IndexFunc(revisions, func(r folder.Revision) bool { return r.Version.String() == prefix }); i >= 0 {
		return revisions[i], nil
	}
	revisions = slices.DeleteFunc(revisions, func(r folder.Revision) bool { return !strings.HasPrefix(r.Version.String(), prefix) })
	switch len(revisions) {
	case 0:
		return folder.Revision{}, fmt.Errorf("%s has no version %s; movefs history lists its versions", quotePath(path), humantext.Quote(prefix))
	case 1:
		return revisions[0], nil
	}
	lines := []string{fmt.Sprintf("%s is the start of %d versions of %s; give more of the one you mean:", humantext.Quote(prefix), len(revisions), quotePath(path))}
	for _, r := range revisions[:min(len(revisions), maxCandidates)] {
		lines = append(lines, fmt.Sprintf("%s  %s  %s  %s", r.Version, humantext.Time(r.Time.Std()), humantext.Text(r.Device), humantext.Bytes(r.Content.Size)))
	}
	if more := len(revisions) - maxCandidates; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more, which movefs history lists", more))
	}
	return folder.Revision{}, errors.New(strings.Join(lines, "\n  "))
}

func (v versions) restoreVersion(ctx context.Context, path, version string) error {
	r, err := v.revision(path, version)
	if err != nil {
		return err
	}
	if err := v.syncer.Fetch(ctx, r.Content); err != nil {
		return unreachable(path, r, err)
	}
	return v.replica.Commands().RestoreVersion(path, r.Version)
}

func (v versions) undelete(path string) (control.Restored, error) {
	restored, err := v.replica.Commands().Restore(path)
	if errors.Is(err, folder.ErrNotFound) {
		switch attr, lookupErr := v.replica.Resolve(path); {
		case lookupErr != nil:
			err = fmt.Errorf("%s is not in the trash\nSee what is with: ls %s, at the top of the folder", quotePath(path), folder.TrashName)
		case attr.Kind == folder.Directory:
			err = fmt.Errorf("%s is not deleted\nName a deleted file or directory in it; %s shows them", quotePath(path), folder.TrashName)
		default:
			err = fmt.Errorf("%s is not deleted\nFor an earlier version, give --version with one that movefs history lists", quotePath(path))
		}
	}
	return control.Restored{Entries: restored.Entries, Left: restored.Left}, err
}

func unreachable(path string, r folder.Revision, cause error) error {
	return fmt.Errorf("cannot get that version of %s: %w\nTry again when %s is reachable", quotePath(path), cause, humantext.Text(r.Device))
}
