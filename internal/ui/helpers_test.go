package ui

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"time"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
)

const (
	testToken  = "RIGHTTOKEN"
	testOrigin = "http://127.0.0.1:4000"
)

// fakeService answers from its fields, and notes each call.
type fakeService struct {
	events    []folder.Event
	conflicts []control.Conflict
	trashed   []control.Trashed
	err       error
	calls     []string
}

func (s *fakeService) note(format string, args ...any) error {
	s.calls = append(s.calls, fmt.Sprintf(format, args...))
	return s.err
}

func (s *fakeService) Status(context.Context) (control.Status, error) {
	return control.Status{}, s.note("status")
}

func (s *fakeService) Activity(_ context.Context, limit int) (control.List[folder.Event], error) {
	return s.events[max(0, len(s.events)-limit):], s.note("activity")
}

func (s *fakeService) Conflicts(context.Context) (control.List[control.Conflict], error) {
	return s.conflicts, s.note("conflicts")
}

func (s *fakeService) Sides(_ context.Context, path string) (control.Sides, error) {
	return control.Sides{}, s.note("sides %s", path)
}

func (s *fakeService) ResolveConflict(_ context.Context, path string, keep control.Keep) error {
	return s.note("resolve %s %s", path, keep)
}

func (s *fakeService) History(_ context.Context, path string) (control.List[control.Revision], error) {
	return nil, s.note("history %s", path)
}

func (s *fakeService) Restore(_ context.Context, path, version string) (control.Restored, error) {
	return control.Restored{}, s.note("restore %s %s", path, version)
}

// Trash gives pages of two, so that every listing crosses pages.
func (s *fakeService) Trash(_ context.Context, after string, _ int) (page control.TrashPage, err error) {
	start, _ := strconv.Atoi(after)
	end := min(start+2, len(s.trashed))
	if page.Items = s.trashed[start:end]; end < len(s.trashed) {
		page.Next = strconv.Itoa(end)
	}
	return page, s.note("trash")
}

func (s *fakeService) Invite(context.Context, time.Duration) (control.Invite, error) {
	return control.Invite{}, s.note("invite")
}

// request returns what the page would send for a line such as "GET /api/status".
func request(line, form string) *http.Request {
	method, target, _ := strings.Cut(line, " ")
	r := httptest.NewRequest(method, testOrigin+target, strings.NewReader(form))
	r.Header.Set("Authorization", "Bearer "+testToken)
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	r.Header.Set("Origin", testOrigin)
	return r
}

func (s *fakeService) answer(r *http.Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	newHandler(s, testToken).ServeHTTP(w, r)
	return w
}
