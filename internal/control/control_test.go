package control

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/folder"
)

// echo answers with what it is asked.
type echo struct {
	Service
	left chan struct{}
}

func (echo) Status(context.Context) (Status, error)   { return Status{}, nil }
func (echo) Stop(context.Context, bool) (int, error)  { return 0, ErrBusy }
func (echo) Pin(_ context.Context, path string) error { return errors.New("no " + path) }

func (e echo) Follow(ctx context.Context, _ int, visit func(folder.Event) error) error {
	defer close(e.left)
	if err := visit(folder.Event{Path: "\xff\n"}); err != nil {
		return err
	}
	<-ctx.Done()
	return ctx.Err()
}

func serve(t *testing.T) (*Server, *Client, echo) {
	dir := filepath.Join(t.TempDir(), strings.Repeat("long", 50))
	if err := os.Mkdir(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	server, err := Listen(dir)
	if err != nil {
		t.Fatal(err)
	}
	service := echo{left: make(chan struct{})}
	server.Serve(service)
	t.Cleanup(func() { _ = server.Close() })
	return server, NewClient(dir), service
}

func TestCallsReachAPrivateSocketUnderALongPath(t *testing.T) {
	server, client, _ := serve(t)
	if info, err := os.Stat(server.path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the socket: %v, %v", info, err)
	}
	status, err := client.Status(t.Context())
	if text, _ := json.Marshal(status); err != nil || strings.Contains(string(text), "null") {
		t.Errorf("status: %s, %v", text, err)
	}
	if err := client.Pin(t.Context(), "\xff"); err == nil || err.Error() != "no \xff" {
		t.Errorf("pin: %q", err)
	}
	if _, err := client.Stop(t.Context(), false); !errors.Is(err, ErrBusy) {
		t.Errorf("stop: %v", err)
	}
}

func TestACallerThatLeavesEndsItsCall(t *testing.T) {
	_, client, service := serve(t)
	enough := errors.New("enough")
	err := client.Follow(t.Context(), 0, func(e folder.Event) error {
		if e.Path != "\xff\n" {
			t.Errorf("the path became %q", e.Path)
		}
		return enough
	})
	if !errors.Is(err, enough) {
		t.Errorf("follow: %v", err)
	}
	<-service.left
}

func TestCloseEndsCalls(t *testing.T) {
	server, client, _ := serve(t)
	if err := client.Follow(t.Context(), 0, func(folder.Event) error { return server.Close() }); !errors.Is(err, ErrStopped) {
		t.Errorf("follow: %v", err)
	}
	if _, err := client.Status(t.Context()); !errors.Is(err, ErrNotRunning) {
		t.Errorf("status: %v", err)
	}
}
