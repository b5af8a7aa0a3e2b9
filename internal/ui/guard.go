package ui

import (
	"crypto/subtle"
	"net/http"
	"net/url"
	"strings"
)

// policy lets the page load only its own files, and forbids its scripts every
// way of turning a string into markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

const askAgain = "Run movefs ui, and open the address that it prints."

// secret is a token or a ticket.
type secret string

func (s secret) is(given string) bool {
	return subtle.ConstantTimeCompare([]byte(s), []byte(given)) == 1
}

func pagePath(token secret) string { return "/?token=" + string(token) }

// localOnly refuses requests that another site made, or that came by a name
// which another site could point at this machine.
func localOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", policy)
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Opener-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		switch origin := r.Header.Get("Origin"); {
		case !loopbackHost(r.Host):
			http.Error(w, "This page answers only as 127.0.0.1 or localhost. "+askAgain, http.StatusForbidden)
		case origin != "" && origin != "http://"+r.Host:
			http.Error(w, "This page takes no requests from other sites.", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// loopbackHost allows any port, so that the page works through ssh -L.
func loopbackHost(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	return name == "127.0.0.1" || name == "localhost" || name == "::1"
}

// tokenGuard checks the token. It sets no cookie, because a browser would send that
// to every other port of this machine.
type tokenGuard struct {
	token   secret
	tickets tickets
}

func (g *tokenGuard) servePage(w http.ResponseWriter, r *http.Request) {
	switch query := r.URL.Query(); {
	case g.token.is(query.Get("token")):
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = w.Write(indexHTML) // the browser has gone
	case g.tickets.redeem(query.Get("ticket")):
		http.Redirect(w, r, pagePath(g.token), http.StatusSeeOther)
	default:
		refuse(w)
	}
}

func (g *tokenGuard) requireToken(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if given, ok := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer "); !ok || !g.token.is(given) {
			refuse(w)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func refuse(w http.ResponseWriter) {
	w.Header().Set("WWW-Authenticate", "Bearer")
	http.Error(w, "This address has no token, or one that is no longer good. "+askAgain, http.StatusUnauthorized)
}
