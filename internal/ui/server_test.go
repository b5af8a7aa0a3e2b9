package ui

import (
	"context"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/movefs/movefs/internal/control"
)

func start(t *testing.T, service Service) *Server {
	t.Helper()
	s, err := Start(service)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func visit(t *testing.T, url string) (status int, arrivedAt string) {
	t.Helper()
	response, err := http.Get(url)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	return response.StatusCode, response.Request.URL.String()
}

func TestEachServerHasItsOwnToken(t *testing.T) {
	first, second := start(t, &fakeService{}), start(t, &fakeService{})
	address, _, _ := strings.Cut(first.URL(), "?")
	_, otherToken, _ := strings.Cut(second.URL(), "?")
	if status, _ := visit(t, first.URL()); status != 200 || !strings.HasPrefix(address, "http://127.0.0.1:") {
		t.Errorf("%s gave %d", first.URL(), status)
	}
	if status, _ := visit(t, address+"?"+otherToken); status != 401 {
		t.Errorf("another server's token gave %d", status)
	}
}

func TestOneTimeURL(t *testing.T) {
	s := start(t, &fakeService{})
	once, err := OneTimeURL(t.Context(), s.URL())
	if _, token, _ := strings.Cut(s.URL(), "="); err != nil || strings.Contains(once, token) {
		t.Fatalf("got %q, %v", once, err)
	}
	if status, at := visit(t, once); status != 200 || at != s.URL() {
		t.Errorf("the first visit gave %d at %s", status, at)
	}
	if status, _ := visit(t, once); status != 401 {
		t.Errorf("the second visit gave %d", status)
	}
	if _, err := OneTimeURL(t.Context(), s.URL()+"X"); err == nil {
		t.Error("a wrong token got a ticket")
	}
}

// stuckService answers Status only once the request is given up.
type stuckService struct {
	fakeService
	entered  chan struct{}
	returned atomic.Bool
}

func (s *stuckService) Status(ctx context.Context) (control.Status, error) {
	close(s.entered)
	<-ctx.Done()
	s.returned.Store(true)
	return control.Status{}, ctx.Err()
}

func TestCloseEndsRequestsAndWaitsForThem(t *testing.T) {
	service := &stuckService{entered: make(chan struct{})}
	s := start(t, service)
	address, token, _ := strings.Cut(s.URL(), "?token=")
	go func() {
		r, _ := http.NewRequest("GET", address+"api/status", nil)
		r.Header.Set("Authorization", "Bearer "+token)
		if response, err := http.DefaultClient.Do(r); err == nil {
			response.Body.Close()
		}
	}()
	<-service.entered
	if err := s.Close(); err != nil || !service.returned.Load() {
		t.Errorf("Close gave %v; the call had returned: %t", err, service.returned.Load())
	}
}
