package ui

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"
)

const (
	ticketPath     = "/api/ticket"
	ticketLifetime = 2 * time.Minute // a cold browser can be slow to start
)

// ticket is traded for the token, once.
type ticket struct {
	Secret  secret `json:"ticket"`
	expires time.Time
}

func (t ticket) expired() bool { return time.Now().After(t.expires) }

type tickets struct {
	mu     sync.Mutex
	unused []ticket
}

func (t *tickets) issue() ticket {
	t.mu.Lock()
	defer t.mu.Unlock()
	fresh := ticket{Secret: secret(rand.Text()), expires: time.Now().Add(ticketLifetime)}
	t.unused = append(slices.DeleteFunc(t.unused, ticket.expired), fresh)
	return fresh
}

func (t *tickets) redeem(given string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	i := slices.IndexFunc(t.unused, func(one ticket) bool { return one.Secret.is(given) && !one.expired() })
	if i >= 0 {
		t.unused = slices.Delete(t.unused, i, i+1)
	}
	return i >= 0
}

func (g *tokenGuard) issueTicket(context.Context, url.Values) (ticket, error) {
	return g.tickets.issue(), nil
}

// OneTimeURL trades a Server's URL for one that works only once. That is the
// one to start a browser with, since every user can read a process's arguments.
func OneTimeURL(ctx context.Context, pageURL string) (string, error) {
	page, err := url.Parse(pageURL)
	if err != nil {
		return "", err
	}
	origin := "http://" + page.Host
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, origin+ticketPath, nil)
	if err != nil {
		return "", err
	}
	request.Header.Set("Authorization", "Bearer "+page.Query().Get("token"))
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("the page answered %s", response.Status)
	}
	var t ticket
	if err := json.NewDecoder(response.Body).Decode(&t); err != nil {
		return "", err
	}
	return origin + "/?ticket=" + string(t.Secret), nil
}
