package control

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"syscall"
	"time"

	"github.com/movefs/movefs/internal/folder"
)

// Why a call got no answer.
var (
	ErrNotRunning = errors.New("no daemon is running")
	ErrStopped    = errors.New("the daemon stopped")
)

// Client calls the daemon of one state directory.
type Client struct {
	http *http.Client
}

var _ Service = (*Client)(nil)

// NewClient returns a client that connects anew for each call.
func NewClient(stateDir string) *Client {
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		return withAddress(stateDir, func(address string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", address)
		})
	}
	return &Client{http: &http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}}
}

func (c *Client) post(ctx context.Context, method string, args request) (*http.Response, error) {
	var body bytes.Buffer
	if err := gob.NewEncoder(&body).Encode(args); err != nil {
		return nil, err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://movefs"+apiPrefix+method, &body)
	if err != nil {
		return nil, err
	}
	answer, err := c.http.Do(req)
	switch {
	case err == nil:
		return answer, nil
	case errors.Is(err, os.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED), errors.Is(err, syscall.ENOTDIR):
		return nil, ErrNotRunning
	case errors.Is(err, os.ErrPermission):
		return nil, errors.New("permission denied: only the user who started this folder can control it")
	}
	return nil, interrupted(ctx)
}

// interrupted explains a connection that broke.
func interrupted(ctx context.Context) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return ErrStopped
}

func watch[R, U any](ctx context.Context, c *Client, method string, args request, update func(U) error) (R, error) {
	var zero R
	answer, err := c.post(ctx, method, args)
	if err != nil {
		return zero, err
	}
	defer answer.Body.Close()
	if answer.StatusCode != http.StatusOK {
		return zero, fmt.Errorf("the daemon does not know the request %s: it runs another version of movefs, so restart it", method)
	}
	for in := gob.NewDecoder(answer.Body); ; {
		var f frame[U, R]
		switch err := in.Decode(&f); {
		case err != nil:
			return zero, interrupted(ctx)
		case f.Busy:
			return zero, ErrBusy
		case f.Error == ErrStopped.Error():
			return zero, ErrStopped
		case f.Error != "":
			return f.Result, errors.New(f.Error)
		case f.Last:
			return f.Result, nil
		}
		if err := update(f.Update); err != nil {
			return zero, err
		}
	}
}

func ask[R any](ctx context.Context, c *Client, method string, args request) (R, error) {
	return watch[R](ctx, c, method, args, func(none) error { return nil })
}

func (c *Client) do(ctx context.Context, method string, args request) error {
	_, err := ask[none](ctx, c, method, args)
	return err
}

// Status implements Service.
func (c *Client) Status(ctx context.Context) (Status, error) {
	return ask[Status](ctx, c, "Status", request{})
}

// Wait implements Service.
func (c *Client) Wait(ctx context.Context) error { return c.do(ctx, "Wait", request{}) }

// WaitSafe implements Service.
func (c *Client) WaitSafe(ctx context.Context) error { return c.do(ctx, "WaitSafe", request{}) }

// Pause implements Service.
func (c *Client) Pause(ctx context.Context) error { return c.do(ctx, "Pause", request{}) }

// Resume implements Service.
func (c *Client) Resume(ctx context.Context) error { return c.do(ctx, "Resume", request{}) }

// Invite implements Service.
func (c *Client) Invite(ctx context.Context, lifetime time.Duration) (Invite, error) {
	return ask[Invite](ctx, c, "Invite", request{Lifetime: lifetime})
}

// Revoke implements Service.
func (c *Client) Revoke(ctx context.Context, device string) error {
	return c.do(ctx, "Revoke", request{Device: device})
}

// Conflicts implements Service.
func (c *Client) Conflicts(ctx context.Context) (List[Conflict], error) {
	return ask[List[Conflict]](ctx, c, "Conflicts", request{})
}

// Sides implements Service.
func (c *Client) Sides(ctx context.Context, path string) (Sides, error) {
	return ask[Sides](ctx, c, "Sides", request{Path: path})
}

// ResolveConflict implements Service.
func (c *Client) ResolveConflict(ctx context.Context, path string, keep Keep) error {
	return c.do(ctx, resolveRoute, request{Path: path, Keep: keep})
}

// History implements Service.
func (c *Client) History(ctx context.Context, path string) (List[Revision], error) {
	return ask[List[Revision]](ctx, c, "History", request{Path: path})
}

// ShowVersion implements Service.
func (c *Client) ShowVersion(ctx context.Context, path, version string, out io.Writer) error {
	_, err := watch[none](ctx, c, "ShowVersion", request{Path: path, Version: version}, func(p []byte) error {
		_, err := out.Write(p)
		return err
	})
	return err
}

// Restore implements Service.
func (c *Client) Restore(ctx context.Context, path, version string) (Restored, error) {
	return ask[Restored](ctx, c, "Restore", request{Path: path, Version: version})
}

// Trash implements Service.
func (c *Client) Trash(ctx context.Context, after string, limit int) (TrashPage, error) {
	return ask[TrashPage](ctx, c, "Trash", request{After: after, Limit: limit})
}

// Activity implements Service.
func (c *Client) Activity(ctx context.Context, limit int) (List[folder.Event], error) {
	return ask[List[folder.Event]](ctx, c, "Activity", request{Limit: limit})
}

// Follow implements Service.
func (c *Client) Follow(ctx context.Context, recent int, visit func(folder.Event) error) error {
	_, err := watch[none](ctx, c, "Follow", request{Limit: recent}, visit)
	return err
}

// ReadLog implements Service.
func (c *Client) ReadLog(ctx context.Context, q folder.LogQuery, visit func(folder.LogPage) error) error {
	_, err := watch[none](ctx, c, "ReadLog", request{Log: q}, visit)
	return err
}

// Pin implements Service.
func (c *Client) Pin(ctx context.Context, path string) error {
	return c.do(ctx, "Pin", request{Path: path})
}

// Unpin implements Service.
func (c *Client) Unpin(ctx context.Context, path string) error {
	return c.do(ctx, "Unpin", request{Path: path})
}

// Judge implements Service.
func (c *Client) Judge(ctx context.Context, path string) (Locality, error) {
	return ask[Locality](ctx, c, "Judge", request{Path: path})
}

// MakeLocal implements Service.
func (c *Client) MakeLocal(ctx context.Context, path string) error {
	return c.do(ctx, "MakeLocal", request{Path: path})
}

// DiskUse implements Service.
func (c *Client) DiskUse(ctx context.Context, path string) (DiskUse, error) {
	return ask[DiskUse](ctx, c, "DiskUse", request{Path: path})
}

// Collect implements Service.
func (c *Client) Collect(ctx context.Context) (Collected, error) {
	return ask[Collected](ctx, c, "Collect", request{})
}

// Check implements Service.
func (c *Client) Check(ctx context.Context, repair bool, progress func(Progress)) (CheckReport, error) {
	return watch[CheckReport](ctx, c, "Check", request{Repair: repair}, func(p Progress) error { progress(p); return nil })
}

// Export implements Service.
func (c *Client) Export(ctx context.Context, s Selection, target string, progress func(Progress)) (Copied, error) {
	route := "Export"
	if s != (Selection{}) {
		route = exportSelectionRoute
	}
	return watch[Copied](ctx, c, route, request{Path: target, Selection: s}, func(p Progress) error { progress(p); return nil })
}

// OpenPage implements Service.
func (c *Client) OpenPage(ctx context.Context) (string, error) {
	return ask[string](ctx, c, "OpenPage", request{})
}

// Stop implements Service.
func (c *Client) Stop(ctx context.Context, force bool) (pid int, err error) {
	return ask[int](ctx, c, "Stop", request{Force: force})
}
