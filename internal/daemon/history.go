package daemon

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/contentsync"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
)

// about names path in an error that is only a reason. One that wraps a reason says
// by itself what it is about.
func about(path string, err error) error {
	if _, bare := err.(folder.Refusal); bare { //nolint:errorlint // a wrapped reason must not match
		return fmt.Errorf("%s: %w", quotePath(path), err)
	}
	return err
}

func quotePath(path string) string {
	if path == "" {
		return "the top of the folder"
	}
	return humantext.Quote(path)
}

// convert maps a listing to its form for callers.
func convert[From, To any](items []From, one func(From) To) control.List[To] {
	list := make(control.List[To], len(items))
	for i, item := range items {
		list[i] = one(item)
	}
	return list
}

func (s *service) revisions(path string) ([]folder.Revision, error) {
	revisions, err := s.replica.Commands().History(path)
	if errors.Is(err, folder.ErrInvalid) {
		err = fmt.Errorf("%s is not a regular file, so it has no versions\nSee what happened to it with movefs log", quotePath(path))
	}
	return revisions, err
}

func (s *service) History(_ context.Context, path string) (control.List[control.Revision], error) {
	revisions, err := s.revisions(path)
	return convert(revisions, func(r folder.Revision) control.Revision {
		return control.Revision{Version: r.Version.String(), Device: r.Device, Time: r.Time.Std(), Size: r.Content.Size, Current: r.Current}
	}), about(path, err)
}

func (s *service) Restore(ctx context.Context, path, version string) (result control.Restored, err error) {
	if version == "" {
		result, err = s.undelete(path)
	} else {
		result, err = control.Restored{Entries: 1}, s.restoreVersion(ctx, path, version)
	}
	if err != nil {
		return control.Restored{}, about(path, err)
	}
	return result, s.flushMount(ctx)
}

func (s *service) undelete(path string) (control.Restored, error) {
	restored, err := s.replica.Commands().Restore(path)
	if errors.Is(err, folder.ErrNotFound) {
		switch attr, lookupErr := s.replica.Resolve(path); {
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

// revision returns the one version of a file that starts with prefix.
func (s *service) revision(path, prefix string) (folder.Revision, error) {
	const maxCandidates = 10
	revisions, err := s.revisions(path)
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

func unreachable(path string, r folder.Revision, cause error) error {
	return fmt.Errorf("cannot get that version of %s: %w\nTry again when %s is reachable", quotePath(path), cause, humantext.Text(r.Device))
}

func (s *service) restoreVersion(ctx context.Context, path, version string) error {
	r, err := s.revision(path, version)
	if err != nil {
		return err
	}
	if err := s.syncer.Fetch(ctx, r.Content); err != nil {
		return unreachable(path, r, err)
	}
	return s.replica.Commands().RestoreVersion(path, r.Version)
}

func (s *service) ShowVersion(_ context.Context, path, version string, out io.Writer) error {
	r, err := s.revision(path, version)
	if err != nil {
		return about(path, err)
	}
	bytes := s.library.Reader(r.Content)
	defer bytes.Close()
	if _, err = io.CopyBuffer(out, bytes, make([]byte, chunk.MaxBytes)); errors.Is(err, contentsync.ErrUnavailable) {
		return unreachable(path, r, err)
	}
	return err
}

func (s *service) Trash(_ context.Context, after string, limit int) (page control.TrashPage, err error) {
	cursor, err := hex.DecodeString(after)
	if err != nil || limit < 1 {
		return page, errors.New("that is not a page of the trash")
	}
	items, err := s.replica.Commands().Trash(folder.Cursor(cursor), limit)
	if len(items) == limit {
		page.Next = hex.EncodeToString([]byte(items[limit-1].Cursor))
	}
	page.Items = convert(items, func(t folder.Trashed) control.Trashed {
		return control.Trashed{Path: t.Path, Entry: t.Entry, IsDir: t.Kind == folder.Directory, Size: t.Size, Device: t.Device, Time: t.Time.Std()}
	})
	return page, err
}

func (s *service) Activity(_ context.Context, limit int) (control.List[folder.Event], error) {
	return s.replica.Log().Latest(limit)
}

func (s *service) Follow(ctx context.Context, recent int, visit func(folder.Event) error) error {
	return s.replica.Log().Follow(ctx, recent, visit)
}

func (s *service) ReadLog(ctx context.Context, q folder.LogQuery, visit func(folder.LogPage) error) error {
	return s.replica.Log().Read(ctx, q, visit)
}
