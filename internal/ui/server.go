// Package ui serves a folder's web page on loopback. docs/ui.md lists its routes
// and says what guards them.
package ui

import (
	"context"
	"crypto/rand"
	"embed"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
)

// Service is the part of control.Service that the page uses.
type Service interface {
	Status(ctx context.Context) (control.Status, error)
	Activity(ctx context.Context, limit int) (control.List[folder.Event], error)
	Conflicts(ctx context.Context) (control.List[control.Conflict], error)
	Sides(ctx context.Context, path string) (control.Sides, error)
	ResolveConflict(ctx context.Context, path string, keep control.Keep) error
	History(ctx context.Context, path string) (control.List[control.Revision], error)
	Restore(ctx context.Context, path, version string) (control.Restored, error)
	Trash(ctx context.Context, after string, limit int) (control.TrashPage, error)
	Invite(ctx context.Context, lifetime time.Duration) (control.Invite, error)
}

var (
	//go:embed index.html
	indexHTML []byte
	//go:embed static
	staticFiles embed.FS
)

const (
	readTimeout = 30 * time.Second
	idleTimeout = 2 * time.Minute
)

// Server is a running web page.
type Server struct {
	url     string
	http    *http.Server
	handler http.Handler

	// Each request holds a read lock, so that Close can wait for it.
	requests sync.RWMutex
	closed   bool
}

// Start serves the page on a free port of 127.0.0.1, behind a new token.
func Start(service Service) (*Server, error) {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("cannot serve the web page: %w\nCheck that the loopback interface is up", err)
	}
	token := secret(rand.Text())
	s := &Server{url: "http://" + listener.Addr().String() + pagePath(token), handler: newHandler(service, token)}
	s.http = &http.Server{Handler: http.HandlerFunc(s.serve), ReadHeaderTimeout: readTimeout, IdleTimeout: idleTimeout}
	go func() { _ = s.http.Serve(listener) }() // it retries what can be retried, and ends with Close
	return s, nil
}

// URL is the page's address. It holds the token, so it does not belong in a log.
func (s *Server) URL() string { return s.url }

// Close stops the server. Once it returns, no call to the Service is under way.
func (s *Server) Close() error {
	err := s.http.Close() // cancels the requests' contexts
	s.requests.Lock()
	defer s.requests.Unlock()
	s.closed = true
	return err
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	s.requests.RLock()
	defer s.requests.RUnlock()
	if !s.closed {
		s.handler.ServeHTTP(w, r)
	}
}

func newHandler(service Service, token secret) http.Handler {
	guard, folder := &tokenGuard{token: token}, api{service}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", guard.servePage)
	mux.HandleFunc("GET /static/{name}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, staticFiles, "static/"+r.PathValue("name"))
	})
	for pattern, handler := range map[string]http.Handler{
		"GET /api/status":    endpoint(folder.status),
		"GET /api/conflicts": endpoint(folder.conflicts),
		"GET /api/diff":      endpoint(folder.diff),
		"GET /api/trash":     endpoint(folder.trash),
		"GET /api/history":   endpoint(folder.history),
		"POST /api/resolve":  endpoint(folder.resolve),
		"POST /api/restore":  endpoint(folder.restore),
		"POST /api/invite":   endpoint(folder.invite),
		"POST " + ticketPath: endpoint(guard.issueTicket),
	} {
		mux.Handle(pattern, guard.requireToken(handler))
	}
	return localOnly(mux)
}
