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
	"net/http/pprof"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/movefs/movefs/internal/folder"
)

// closeGrace is how long answers may take to reach their callers at shutdown.
const closeGrace = 2 * time.Second

// Server answers on the control socket.
type Server struct {
	http     *http.Server
	listener net.Listener
	path     string
	cancel   context.CancelFunc
	calls    sync.RWMutex // read-held by each call
}

// Listen makes the socket in stateDir, whose lock the caller holds. Callers
// are kept waiting until Serve.
func Listen(stateDir string) (*Server, error) {
	path := filepath.Join(stateDir, socketName)
	_ = os.Remove(path) // left by a crash; if it cannot go, listening fails
	listener, err := withAddress(stateDir, func(address string) (*net.UnixListener, error) {
		return net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: address})
	})
	if err != nil {
		return nil, fmt.Errorf("cannot make the control socket: %w", err)
	}
	listener.SetUnlinkOnClose(false) // its address may name a descriptor that is closed by then
	if err := os.Chmod(path, 0o600); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	ctx, cancel := context.WithCancel(context.Background())
	return &Server{listener: listener, path: path, cancel: cancel, http: &http.Server{
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: time.Minute,
	}}, nil
}

// Serve starts to answer calls to service, and requests for Go's profiles under
// /debug/pprof/.
func (s *Server) Serve(service Service) {
	s.http.Handler = s.track(routes(service))
	go func() { _ = s.http.Serve(s.listener) }() // ends with Close
}

func (s *Server) track(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.calls.RLock()
		defer s.calls.RUnlock()
		if r.Context().Err() != nil {
			panic(http.ErrAbortHandler)
		}
		next.ServeHTTP(w, r)
	})
}

// Close cancels the calls in progress, waits for them, and removes the socket.
func (s *Server) Close() error {
	s.cancel()
	ctx, cancel := context.WithTimeout(context.Background(), closeGrace)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close() // cuts off callers that do not read
	}
	_ = s.listener.Close() // closed already, unless Serve never came
	s.calls.Lock()
	defer s.calls.Unlock()
	if err := os.Remove(s.path); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return nil
}

func routes(s Service) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/debug/pprof/", pprof.Index)
	mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
	mux.HandleFunc("/debug/pprof/trace", pprof.Trace)

	type ctx = context.Context
	action(mux, "Wait", func(c ctx, _ request) error { return s.Wait(c) })
	action(mux, "WaitSafe", func(c ctx, _ request) error { return s.WaitSafe(c) })
	action(mux, "Pause", func(c ctx, _ request) error { return s.Pause(c) })
	action(mux, "Resume", func(c ctx, _ request) error { return s.Resume(c) })
	action(mux, "Revoke", func(c ctx, r request) error { return s.Revoke(c, r.Device) })
	action(mux, resolveRoute, func(c ctx, r request) error { return s.ResolveConflict(c, r.Path, r.Keep) })
	action(mux, "Pin", func(c ctx, r request) error { return s.Pin(c, r.Path) })
	action(mux, "Unpin", func(c ctx, r request) error { return s.Unpin(c, r.Path) })
	action(mux, "MakeLocal", func(c ctx, r request) error { return s.MakeLocal(c, r.Path) })

	query(mux, "Status", func(c ctx, _ request) (Status, error) { return s.Status(c) })
	query(mux, "Invite", func(c ctx, r request) (Invite, error) { return s.Invite(c, r.Lifetime) })
	query(mux, "Conflicts", func(c ctx, _ request) (List[Conflict], error) { return s.Conflicts(c) })
	query(mux, "Sides", func(c ctx, r request) (Sides, error) { return s.Sides(c, r.Path) })
	query(mux, "History", func(c ctx, r request) (List[Revision], error) { return s.History(c, r.Path) })
	query(mux, "Restore", func(c ctx, r request) (Restored, error) { return s.Restore(c, r.Path, r.Version) })
	query(mux, "Trash", func(c ctx, r request) (TrashPage, error) { return s.Trash(c, r.After, r.Limit) })
	query(mux, "Activity", func(c ctx, r request) (List[folder.Event], error) { return s.Activity(c, r.Limit) })
	query(mux, "Judge", func(c ctx, r request) (Locality, error) { return s.Judge(c, r.Path) })
	query(mux, "DiskUse", func(c ctx, r request) (DiskUse, error) { return s.DiskUse(c, r.Path) })
	query(mux, "Reach", func(c ctx, _ request) (Reach, error) { return s.Reach(c) })
	query(mux, "Diff", func(c ctx, r request) (Diff, error) { return s.Diff(c, r.Selection) })
	query(mux, "PreviewRewind", func(c ctx, r request) (List[Change], error) { return s.PreviewRewind(c, r.Selection) })
	query(mux, "Collect", func(c ctx, _ request) (Collected, error) { return s.Collect(c) })
	query(mux, "OpenPage", func(c ctx, _ request) (string, error) { return s.OpenPage(c) })
	query(mux, "Stop", func(c ctx, r request) (int, error) { return s.Stop(c, r.Force) })

	stream(mux, "Follow", func(c ctx, r request, send func(folder.Event) error) (none, error) {
		return false, s.Follow(c, r.Limit, send)
	})
	stream(mux, "ReadLog", func(c ctx, r request, send func(folder.LogPage) error) (none, error) {
		return false, s.ReadLog(c, r.Log, send)
	})
	stream(mux, "ShowVersion", func(c ctx, r request, send func([]byte) error) (none, error) {
		return false, s.ShowVersion(c, r.Path, r.Version, sender(send))
	})
	stream(mux, "Check", func(c ctx, r request, send func(Progress) error) (CheckReport, error) {
		return s.Check(c, r.Repair, throttled(send))
	})
	stream(mux, "Rewind", func(c ctx, r request, send func(Progress) error) (Rewound, error) {
		return s.Rewind(c, r.Selection, throttled(send))
	})
	for _, route := range []string{"Export", exportSelectionRoute} {
		stream(mux, route, func(c ctx, r request, send func(Progress) error) (Copied, error) {
			return s.Export(c, r.Selection, r.Path, throttled(send))
		})
	}
	return mux
}

// sender sends each write as an update.
type sender func([]byte) error

func (send sender) Write(p []byte) (int, error) {
	if err := send(p); err != nil {
		return 0, err
	}
	return len(p), nil
}

// throttled passes on as much progress as an eye can follow.
func throttled(send func(Progress) error) func(Progress) {
	var mu sync.Mutex
	var last time.Time
	return func(p Progress) {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(last) > 50*time.Millisecond {
			last = time.Now()
			_ = send(p) // a caller that left also ends the call's context
		}
	}
}

func action(mux *http.ServeMux, method string, run func(context.Context, request) error) {
	query(mux, method, func(ctx context.Context, r request) (none, error) { return false, run(ctx, r) })
}

func query[R any](mux *http.ServeMux, method string, run func(context.Context, request) (R, error)) {
	stream(mux, method, func(ctx context.Context, r request, _ func(none) error) (R, error) { return run(ctx, r) })
}

func stream[U, R any](mux *http.ServeMux, method string, run func(context.Context, request, func(U) error) (R, error)) {
	mux.HandleFunc("POST "+apiPrefix+method, func(w http.ResponseWriter, r *http.Request) {
		// Only once the body is read to its end does net/http notice a caller leave.
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequestBytes))
		var args request
		if err != nil || gob.NewDecoder(bytes.NewReader(body)).Decode(&args) != nil {
			http.Error(w, "malformed request", http.StatusBadRequest)
			return
		}
		out := gob.NewEncoder(w)
		result, err := run(r.Context(), args, func(update U) error {
			if err := out.Encode(frame[U, R]{Update: update}); err != nil {
				return err
			}
			return http.NewResponseController(w).Flush()
		})
		last := frame[U, R]{Last: true, Result: result, Busy: errors.Is(err, ErrBusy)}
		// Stopping ends its own request too, and must still say what it could not save.
		if err != nil && r.Context().Err() != nil && (method != "Stop" || errors.Is(err, context.Canceled)) {
			err = ErrStopped
		}
		if err != nil {
			last.Error = err.Error()
		}
		_ = out.Encode(last) // nobody is left to tell
	})
}
