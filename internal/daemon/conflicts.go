package daemon

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
)

func (s *service) Conflicts(context.Context) (control.List[control.Conflict], error) {
	conflicts, err := s.replica.Commands().Conflicts()
	return convert(conflicts, describe), err
}

func (s *service) ResolveConflict(ctx context.Context, path string, keep control.Keep) error {
	choice, ok := map[control.Keep]folder.Keep{
		control.KeepCurrent: folder.KeepCurrent, control.KeepOther: folder.KeepOther, control.KeepBoth: folder.KeepBoth,
	}[keep]
	if !ok {
		return fmt.Errorf("cannot keep %s: choose current, other or both", humantext.Quote(string(keep)))
	}
	if err := s.replica.Commands().ResolveConflict(path, choice, s.held()); err != nil {
		return about(path, err)
	}
	return s.flushMount(ctx)
}

func (s *service) Sides(_ context.Context, path string) (control.Sides, error) {
	c, err := s.replica.Commands().FindConflict(path)
	if err != nil {
		return control.Sides{}, about(path, err)
	}
	current, err := s.side(s.replica, c.Path)
	other, otherErr := s.side(s.replica, c.Entry)
	current.Device, other.Device = cmp.Or(c.Rival, current.Device), c.Device
	return control.Sides{Conflict: describe(c), Current: current, Other: other}, errors.Join(err, otherErr)
}

// resolver is the folder now or at a past moment.
type resolver interface {
	Resolve(path string) (folder.Attr, error)
}

func (s *service) side(in resolver, path string) (control.Side, error) {
	attr, err := in.Resolve(path)
	if errors.Is(err, folder.ErrNotFound) || errors.Is(err, folder.ErrNotDir) {
		return control.Side{Path: path, Form: control.Absent}, nil
	}
	if err != nil {
		return control.Side{}, err
	}
	side := control.Side{Path: path, Time: attr.MTime.Std(), Size: attr.Content.Size}
	if !attr.Version.IsZero() {
		side.Device = s.replica.Commands().Author(attr.Version)
	}
	switch {
	case attr.Kind == folder.Directory:
		side.Form = control.Directory
	case attr.Kind == folder.Symlink:
		side.Form, side.Text = control.Symlink, attr.Target
	case attr.Kind != folder.Regular:
		side.Form = control.Special
	case side.Size > control.MaxSideBytes:
		side.Form = control.Large
	default:
		side.Form, side.Text = s.readText(attr)
	}
	return side, nil
}

func (s *service) readText(attr folder.Attr) (control.Form, string) {
	reader := s.library.Reader(attr.Content)
	defer reader.Close()
	switch text, err := io.ReadAll(reader); {
	case err != nil:
		return control.Unavailable, ""
	case bytes.IndexByte(text, 0) >= 0:
		return control.Binary, ""
	default:
		return control.Text, string(text)
	}
}
