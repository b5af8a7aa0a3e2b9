package daemon

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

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

func (s *service) restoreVersion(ctx context.Context, path, version string) error {
	revisions, err := s.revisions(path)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(revisions, func(r folder.Revision) bool { return r.Version.String() == version })
	if i < 0 {
		return fmt.Errorf("%s has no version %s; movefs history lists its versions", quotePath(path), humantext.Quote(version))
	}
	if err := s.syncer.Fetch(ctx, revisions[i].Content); err != nil {
		return fmt.Errorf("cannot get that version of %s: %w\nTry again when %s is reachable", quotePath(path), err, humantext.Text(revisions[i].Device))
	}
	return s.replica.Commands().RestoreVersion(path, revisions[i].Version)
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
	return s.replica.Activity(limit)
}

func (s *service) Follow(ctx context.Context, recent int, visit func(folder.Event) error) error {
	return s.replica.Follow(ctx, recent, visit)
}
