package ui

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/folder"
)

func TestPathsKeepEveryByte(t *testing.T) {
	const path = "<b>\xff\u202e\n"
	service := &fakeService{
		events:    []folder.Event{{Path: path}},
		conflicts: []control.Conflict{{Entry: path}},
		trashed:   []control.Trashed{{Path: path}},
	}
	for _, line := range []string{"GET /api/status", "GET /api/conflicts", "GET /api/trash"} {
		if body := service.answer(request(line, "")).Body.String(); !strings.Contains(body, `"\u003cb\u003e\udcff\u202e\u000a"`) {
			t.Errorf("%s gave %s", line, body)
		}
	}
	service.calls = nil
	form := url.Values{"path": {path}, "keep": {"other"}, "version": {"v"}}.Encode()
	service.answer(request("POST /api/resolve", form))
	service.answer(request("POST /api/restore", form))
	if want := []string{"resolve " + path + " other", "restore " + path + " v"}; !slices.Equal(service.calls, want) {
		t.Errorf("called %q, want %q", service.calls, want)
	}
}

func TestBadArgumentsReachNothing(t *testing.T) {
	for _, c := range [][2]string{
		{"POST /api/restore", ""},
		{"POST /api/restore", "path=%zz"},
		{"POST /api/restore", "path=" + strings.Repeat("x", maxFormBytes)},
		{"POST /api/resolve", "keep=both"},
		{"POST /api/resolve", "path=f&keep=neither"},
		{"GET /api/diff", ""},
		{"GET /api/history?path=f&limit=many", ""},
		{"GET /api/trash?limit=0", ""},
		{"GET /api/conflicts?limit=-1", ""},
		{"GET /api/status?limit=9223372036854775807", ""},
	} {
		service := &fakeService{}
		if w := service.answer(request(c[0], c[1])); w.Code != 400 || len(service.calls) > 0 {
			t.Errorf("%s with %.20q gave %d and called %q", c[0], c[1], w.Code, service.calls)
		}
	}
}

func TestErrorsArePlainText(t *testing.T) {
	service := &fakeService{err: errors.New("<b>\x1b is gone\nTry again")}
	for _, line := range slices.DeleteFunc(slices.Clone(apiRequests), func(line string) bool { return strings.Contains(line, ticketPath) }) {
		w := service.answer(request(line, ""))
		if w.Code != 422 || w.Body.String() != "<b>\\033 is gone\nTry again\n" || !strings.HasPrefix(w.Header().Get("Content-Type"), "text/plain") {
			t.Errorf("%s gave %d, %v, %q", line, w.Code, w.Header(), w.Body)
		}
	}
}

func TestActivityIsNewestFirst(t *testing.T) {
	service := &fakeService{events: []folder.Event{{Path: "old"}, {Path: "newer"}, {Path: "newest"}}}
	got, err := api{service}.status(t.Context(), url.Values{"limit": {"2"}})
	if items := got.Activity.Items; err != nil || !got.Activity.More || len(items) != 2 || items[0].Path != "newest" {
		t.Errorf("got %+v, %v", got.Activity, err)
	}
}

func TestTrashIsListedByDirectory(t *testing.T) {
	service := &fakeService{}
	for i, path := range []string{"a", "a", "d/", "d/e/", "d/e/f", "d/g", "d.txt", "live/x", "live/y"} {
		clean, isDir := strings.CutSuffix(path, "/")
		service.trashed = append(service.trashed, control.Trashed{
			Path: clean, Entry: ".trash/" + clean, IsDir: isDir, Size: 1, Device: fmt.Sprint("by", i), Time: time.Unix(int64(i), 0),
		})
	}
	// A row is its entry, whether it is deleted itself, what is inside, its size and who deleted last.
	for query, want := range map[string]string{
		"":           "a true 0 1 by0; a true 0 1 by1; d true 3 4 by5; d.txt true 0 1 by6; live false 2 2 by8; ",
		"limit=3":    "a true 0 1 by0; a true 0 1 by1; d true 3 4 by5; more",
		"path=d":     "d/e true 1 2 by4; d/g true 0 1 by5; ",
		"path=/d/e/": "d/e/f true 0 1 by4; ",
		"path=li":    "",
	} {
		form, _ := url.ParseQuery(query)
		rows, err := api{service}.trash(t.Context(), form)
		got := ""
		for _, r := range rows.Items {
			got += fmt.Sprintf("%s %t %d %d %s; ", r.Entry[len(".trash/"):], r.Deleted, r.Inside, r.Size, r.Device)
		}
		if rows.More {
			got += "more"
		}
		if err != nil || got != want {
			t.Errorf("%q gave %q, %v\nwant %q", query, got, err, want)
		}
	}
}
