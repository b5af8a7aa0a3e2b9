package ui

import (
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

var apiRequests = []string{
	"GET /api/status", "GET /api/conflicts", "GET /api/diff?path=f", "GET /api/trash", "GET /api/history?path=f",
	"POST /api/resolve?path=f&keep=both", "POST /api/restore?path=f", "POST /api/invite", "POST /api/ticket",
}

func TestGuards(t *testing.T) {
	header := func(name, value string) func(*http.Request) {
		return func(r *http.Request) { r.Header.Set(name, value) }
	}
	host := func(name string) func(*http.Request) {
		return func(r *http.Request) { r.Host = name; r.Header.Set("Origin", "http://"+name) }
	}
	for _, c := range []struct {
		name   string
		change func(*http.Request)
		want   int
	}{
		{"the page itself", func(*http.Request) {}, 200},
		{"a script, with no origin", header("Origin", ""), 200},
		{"a forwarded port", host("localhost:8080"), 200},
		{"no token", header("Authorization", ""), 401},
		{"an empty token", header("Authorization", "Bearer "), 401},
		{"part of the token", header("Authorization", "Bearer "+testToken[:5]), 401},
		{"more than the token", header("Authorization", "Bearer "+testToken+"X"), 401},
		{"the token anywhere but its header", func(r *http.Request) {
			r.Header.Del("Authorization")
			r.AddCookie(&http.Cookie{Name: "token", Value: testToken})
			r.URL.RawQuery += "&token=" + testToken
		}, 401},
		{"a rebound name", host("site.example:4000"), 403},
		{"a name that starts like ours", host("127.0.0.1.site.example:4000"), 403},
		{"no host", host(""), 403},
		{"another site", header("Origin", "http://site.example"), 403},
		{"another local port", header("Origin", "http://127.0.0.1:4001"), 403},
		{"a sandboxed frame", header("Origin", "null"), 403},
	} {
		for _, line := range apiRequests {
			service, r := &fakeService{}, request(line, "")
			c.change(r)
			if got := service.answer(r).Code; got != c.want || got != 200 && len(service.calls) > 0 {
				t.Errorf("%s: %s gave %d and called %q, want %d", c.name, line, got, service.calls, c.want)
			}
		}
	}
}

func TestPageAndFiles(t *testing.T) {
	for line, want := range map[string]int{
		"GET /?token=" + testToken: 200, "GET /static/app.js": 200,
		"GET /": 401, "GET /?token=WRONG": 401, "GET /?ticket=": 401, "GET /?ticket=" + testToken: 401,
		"GET /static/": 404, "GET /static/..%2findex.html": 400, "GET /index.html": 404,
		"GET /api/restore?path=f": 405, "GET /api/resolve?path=f&keep=both": 405, "GET /api/invite": 405, "OPTIONS /api/invite": 405,
	} {
		w := new(fakeService).answer(request(line, ""))
		if w.Code != want || strings.Contains(w.Body.String(), testToken) {
			t.Errorf("%s gave %d, want %d and no token:\n%s", line, w.Code, want, w.Body)
		}
		h := w.Header()
		if !strings.HasPrefix(h.Get("Content-Security-Policy"), "default-src 'none';") || h.Get("Referrer-Policy") != "no-referrer" ||
			h.Get("X-Content-Type-Options") != "nosniff" || h.Get("Set-Cookie") != "" || h.Get("Access-Control-Allow-Origin") != "" {
			t.Errorf("%s has the headers %v", line, h)
		}
	}
}

func TestTicketsExpire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var book tickets
		prompt, late := book.issue(), book.issue()
		time.Sleep(ticketLifetime - time.Second)
		if !book.redeem(string(prompt.Secret)) {
			t.Error("a ticket was refused before its time")
		}
		time.Sleep(2 * time.Second)
		if book.redeem(string(late.Secret)) {
			t.Error("a ticket was taken after its time")
		}
	})
}
