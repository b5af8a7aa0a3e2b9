package ui

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"

	"github.com/movefs/movefs/internal/humantext"
)

const (
	maxFormBytes = 1 << 20
	defaultLimit = 100
)

var errBadRequest = errors.New("bad request")

// endpoint serves a function's result as JSON, or its error as plain text.
// Arguments come as a query or a form, since those can carry any byte of a name.
func endpoint[Result any](answer func(context.Context, url.Values) (Result, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
		if err := r.ParseForm(); err != nil {
			fail(w, fmt.Errorf("%w: %w", errBadRequest, err))
			return
		}
		result, err := answer(r.Context(), r.Form)
		if err != nil {
			fail(w, err)
			return
		}
		body, err := json.Marshal(result)
		if err != nil {
			fail(w, err)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(body) // the browser has gone
	})
}

func fail(w http.ResponseWriter, err error) {
	status := http.StatusUnprocessableEntity
	if errors.Is(err, errBadRequest) {
		status = http.StatusBadRequest
	}
	http.Error(w, humantext.Lines(err.Error()), status)
}

// pathOf returns the path argument. Left out it would mean the whole folder,
// which no caller should get by accident.
func pathOf(form url.Values) (string, error) {
	path := form.Get("path")
	if path == "" {
		return "", fmt.Errorf("%w: give a path", errBadRequest)
	}
	return path, nil
}

func limitOf(form url.Values) (int, error) {
	if !form.Has("limit") {
		return defaultLimit, nil
	}
	limit, err := strconv.ParseInt(form.Get("limit"), 10, 32)
	if err != nil || limit < 1 {
		return 0, fmt.Errorf("%w: limit must be a number above 0", errBadRequest)
	}
	return int(limit), nil
}

// listing is the start of a list.
type listing[Item any] struct {
	Items []Item `json:"items"`
	More  bool   `json:"more"`
}

// list returns the first items, up to the limit, in the shape that the page gets.
func list[From, To any](items []From, limit int, shape func(From) To) listing[To] {
	l := listing[To]{Items: make([]To, min(len(items), limit)), More: len(items) > limit}
	for i := range l.Items {
		l.Items[i] = shape(items[i])
	}
	return l
}
