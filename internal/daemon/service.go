package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/movefs/movefs/fs"
	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/locate"
	"github.com/movefs/movefs/internal/ui"
)

// service answers commands and the web page.
type service struct {
	*daemon
	stop      func()
	page      page
	transfer  transferMeter
	rewinding sync.Mutex
}

var _ control.Service = (*service)(nil)

func (s *service) Pause(context.Context) error {
	s.node.Pause()
	return nil
}

func (s *service) Resume(context.Context) error {
	s.node.Resume()
	return nil
}

func (s *service) Invite(_ context.Context, lifetime time.Duration) (control.Invite, error) {
	if s.replica.Mending().Pending() {
		return control.Invite{}, fmt.Errorf("%w\nInvite from another member, or bring one online first. If none is left, remove them all with movefs revoke", errUnmended)
	}
	expires := time.Now().Add(lifetime)
	text, err := s.node.Invite(lifetime)
	return control.Invite{Text: text, Command: "movefs mount ~/Shared --join " + humantext.Quote(text), Expires: expires}, err
}

func (s *service) Revoke(_ context.Context, device string) error {
	if err := s.node.Revoke(device); err != nil {
		return err
	}
	return s.standAloneIfLast()
}

func (s *service) Pin(_ context.Context, path string) error {
	return about(path, s.syncer.Pin(path))
}

func (s *service) Unpin(ctx context.Context, path string) error {
	return about(path, s.syncer.Unpin(ctx, path))
}

func (s *service) Collect(ctx context.Context) (control.Collected, error) {
	c, err := s.syncer.Collect(ctx)
	return control.Collected{FreedBytes: c.FreedBytes, Records: c.Records, HeldBy: deviceNames(s.node.Status(), c.HeldBy)}, err
}

func (s *service) Check(ctx context.Context, repair bool, progress func(control.Progress)) (control.CheckReport, error) {
	report, err := check(ctx, s.syncer, repair, progress)
	if err != nil || !repair {
		return report, err
	}
	return report, s.flushMount(ctx)
}

func (s *service) Export(ctx context.Context, at control.Selection, target string, progress func(control.Progress)) (control.Copied, error) {
	mounts, err := locate.Mounts()
	if err != nil {
		return control.Copied{}, err
	}
	if m, _, inside := mounts.Holding(target); inside && m.State == s.State {
		return control.Copied{}, fmt.Errorf("%s is inside the folder itself\nExport to a directory outside it", humantext.Quote(target))
	}
	// On a full disk, what cannot be saved must not hold up the rescue of the rest.
	unsaved := s.flushMount(ctx)
	copied, err := s.holdings.Export(ctx, at, target, progress)
	if unsaved != nil {
		copied.Failures = append(copied.Failures, humantext.Text(unsaved.Error()))
	}
	return copied, err
}

func (s *service) Stop(_ context.Context, force bool) (pid int, err error) {
	switch {
	case s.mount == nil:
	case force:
		err = s.mount.Detach()
	default:
		err = s.mount.Unmount()
	}
	if errors.Is(err, fs.ErrBusy) {
		return 0, control.ErrBusy
	}
	if err != nil && !force {
		return 0, fmt.Errorf("%w\nTo unmount all the same, and lose what could not be saved, add --force", err)
	}
	s.stop()
	return os.Getpid(), err
}

func (s *service) OpenPage(context.Context) (string, error) { return s.page.open(s) }

// page is the web page, which runs only once someone has asked for it.
type page struct {
	mu     sync.Mutex
	server *ui.Server
	closed bool
}

func (p *page) open(s ui.Service) (url string, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return "", control.ErrStopped
	}
	if p.server == nil {
		if p.server, err = ui.Start(s); err != nil {
			return "", err
		}
	}
	return p.server.URL(), nil
}

func (p *page) close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	if p.server == nil {
		return nil
	}
	return p.server.Close()
}
