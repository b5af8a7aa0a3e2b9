package daemon

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"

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

func (s *service) History(_ context.Context, path string) (control.List[control.Revision], error) {
	revisions, err := versions{s.daemon}.revisions(path)
	return convert(revisions, func(r folder.Revision) control.Revision {
		return control.Revision{Version: r.Version.String(), Device: r.Device, Time: r.Time.Std(), Size: r.Content.Size, Current: r.Current}
	}), about(path, err)
}

func (s *service) Restore(ctx context.Context, path, version string) (result control.Restored, err error) {
	if version == "" {
		result, err = versions{s.daemon}.undelete(path)
	} else {
		result, err = control.Restored{Entries: 1}, versions{s.daemon}.restoreVersion(ctx, path, version)
	}
	if err != nil {
		return control.Restored{}, about(path, err)
	}
	return result, s.flushMount(ctx)
}

func (s *service) ShowVersion(_ context.Context, path, version string, out io.Writer) error {
	r, err := versions{s.daemon}.revision(path, version)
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
