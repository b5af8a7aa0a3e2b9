package daemon_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/daemon"
	"github.com/movefs/movefs/internal/dev/leakcheck"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/statedir"
	"github.com/movefs/movefs/p2p"
)

// machine runs daemons in the test's own process, so that whatever one leaves
// behind is seen.
type machine struct {
	t    *testing.T
	ctx  context.Context
	home string
}

func newMachine(t *testing.T) machine {
	leakcheck.Check(t)
	home, err := filepath.EvalSymlinks(t.TempDir())
	ctx, cancel := context.WithTimeout(t.Context(), movetest.Patience)
	t.Cleanup(cancel)
	m := machine{t, ctx, home}
	m.check(err)
	t.Setenv("HOME", home)
	t.Setenv("XDG_DATA_HOME", "")
	return m
}

func (m machine) check(err error) {
	m.t.Helper()
	if err != nil {
		m.t.Fatal(err)
	}
}

func (m machine) expectError(err error, words string) {
	m.t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		m.t.Fatalf("got %v, want an error with %q", err, words)
	}
}

// config is for a device with no mount that stays on loopback.
func (m machine) config(name string) daemon.Config {
	listen := fmt.Sprint("/ip4/127.0.0.1/tcp/", movetest.ReservePort(m.t))
	return daemon.Config{
		State: statedir.Dir(filepath.Join(m.home, name+".state")), Echo: m.t.Output(),
		Adjust: func(s *statedir.Settings) { s.Name, s.Listen, s.NoDiscovery = name, []string{listen}, true },
	}
}

// running is a daemon that has started.
type running struct {
	*control.Client
	started daemon.Started
	cancel  context.CancelFunc
	ended   func() error // waits for Run to return
}

func (m machine) try(c daemon.Config) (*running, error) {
	ctx, cancel := context.WithCancel(m.ctx)
	ready, result := make(chan daemon.Started), make(chan error, 1)
	c.Ready = func(s daemon.Started) { ready <- s }
	go func() { result <- daemon.Run(ctx, c) }()
	r := &running{Client: control.NewClient(string(c.State)), cancel: cancel, ended: sync.OnceValue(func() error { return <-result })}
	select {
	case err := <-result:
		cancel()
		return nil, err
	case r.started = <-ready:
		m.t.Cleanup(func() { m.stop(r) })
		return r, nil
	}
}

func (m machine) start(c daemon.Config) *running {
	m.t.Helper()
	r, err := m.try(c)
	m.check(err)
	return r
}

func (m machine) refuse(c daemon.Config, words string) {
	m.t.Helper()
	_, err := m.try(c)
	m.expectError(err, words)
}

func (m machine) stop(r *running) {
	m.t.Helper()
	r.cancel()
	m.check(r.ended())
}

func (m machine) status(r *running) control.Status {
	m.t.Helper()
	status, err := r.Status(m.ctx)
	m.check(err)
	return status
}

func (m machine) invited(name string, inviter *running) daemon.Config {
	m.t.Helper()
	invite, err := inviter.Invite(m.ctx, time.Hour)
	m.check(err)
	c := m.config(name)
	c.Invite = invite.Text
	return c
}

func (m machine) get(url string) string {
	m.t.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	answer, err := client.Get(url)
	m.check(err)
	defer answer.Body.Close()
	body, err := io.ReadAll(answer.Body)
	m.check(err)
	return string(body)
}

func TestARestartKeepsTheDeviceAndItsSettings(t *testing.T) {
	m := newMachine(t)
	c := m.config("a")
	first := m.start(c)
	before := m.status(first)
	m.refuse(c, "is in use")
	_, err := first.Stop(m.ctx, false)
	m.check(errors.Join(err, first.ended()))
	if _, err := first.Status(m.ctx); !errors.Is(err, control.ErrNotRunning) {
		t.Errorf("after the stop, status gave %v", err)
	}

	if kept, err := c.State.Settings(); err != nil || !kept.NoDiscovery || len(kept.Listen) != 1 {
		t.Fatalf("the settings kept are %+v, %v", kept, err)
	}
	c.Adjust = func(*statedir.Settings) {}
	second := m.start(c)
	if first.started != (daemon.Started{Name: "a", Founded: true}) || second.started != (daemon.Started{Name: "a"}) {
		t.Errorf("started as %+v, and then as %+v", first.started, second.started)
	}
	if after := m.status(second); after.ID != before.ID || after.Listen[0] != before.Listen[0] {
		t.Errorf("%s became %s", before.Listen, after.Listen)
	}
}

func TestAFirstStartThatFailsLeavesNothingBehind(t *testing.T) {
	m := newMachine(t)
	occupant, err := net.Listen("tcp4", "127.0.0.1:0")
	m.check(err)
	defer occupant.Close()
	taken := fmt.Sprint("/ip4/127.0.0.1/tcp/", occupant.Addr().(*net.TCPAddr).Port)
	inviter := m.start(m.config("inviter"))
	expired, err := inviter.Invite(m.ctx, time.Nanosecond)
	m.check(err)

	for words, spoil := range map[string]func(*daemon.Config){
		"not an invite":        func(c *daemon.Config) { c.Invite = "hello" },
		"invite has expired":   func(c *daemon.Config) { c.Invite = expired.Text },
		"cannot serve metrics": func(c *daemon.Config) { c.Metrics = occupant.Addr().String() },
		"cannot listen": func(c *daemon.Config) {
			c.Adjust = func(s *statedir.Settings) { s.Listen, s.NoDiscovery = []string{taken}, true }
		},
	} {
		c := m.config("a")
		c.Metrics = "127.0.0.1:0"
		spoil(&c)
		m.refuse(c, words)
		if _, err := os.Stat(string(c.State)); !errors.Is(err, os.ErrNotExist) {
			t.Fatalf("after %q, the state directory gave %v", words, err)
		}
	}
}

func TestAnInviteJoinsOnceAndNeverMixesFolders(t *testing.T) {
	m := newMachine(t)
	a, other := m.start(m.config("a")), m.start(m.config("other"))
	c := m.invited("b", a)
	b := m.start(c)
	if peers := m.status(a).Peers; !b.started.Joined || len(peers) != 1 || peers[0].Name != "b" {
		t.Fatalf("b started as %+v, and a's peers are %+v", b.started, peers)
	}
	m.stop(b)
	m.refuse(m.invited("b", other), "already holds another folder")

	b = m.start(c) // the command that joined, given again
	m.check(b.Wait(m.ctx))
	m.check(a.Revoke(m.ctx, "b"))
	movetest.Eventually(t, "b to hear of its removal", func() bool { return m.status(b).Has(control.Revoked) })
	m.stop(b)
	m.refuse(m.invited("b", a), "was removed from its folder")
}

func TestAJoinThatWasCutShortFoundsNoFolderInItsPlace(t *testing.T) {
	m := newMachine(t)
	a, c := m.start(m.config("a")), m.config("b")
	// This is what a kill leaves between the making of the key and the welcome.
	m.check(os.Mkdir(string(c.State), 0o700))
	settings, err := c.State.Settings()
	settings.Invited = true
	m.check(errors.Join(err, c.State.SetSettings(settings), c.State.SetKey(p2p.NewKey())))

	m.refuse(c, "did not finish joining")
	if b := m.start(m.invited("b", a)); !b.started.Joined {
		t.Errorf("started as %+v", b.started)
	}
}

func TestMetricsAndThePageEndWithTheDaemon(t *testing.T) {
	m := newMachine(t)
	c := m.config("a")
	c.Metrics = fmt.Sprint("127.0.0.1:", movetest.ReservePort(t))
	a := m.start(c)
	m.check(a.Pause(m.ctx))
	if metrics := m.get("http://" + c.Metrics + "/metrics"); !strings.Contains(metrics, "movefs_paused 1") {
		t.Errorf("the metrics are\n%s", metrics)
	}
	first, err := a.OpenPage(m.ctx)
	m.check(err)
	if m.get(first) == "" {
		t.Error("the page is empty")
	}
}

func TestFilesOfAMountReachAReplicaThatHasNone(t *testing.T) {
	movetest.NeedFUSE(t)
	m := newMachine(t)
	c := m.config("a")
	c.Mount = filepath.Join(m.home, "mount")
	a := m.start(c)
	b := m.start(m.invited("b", a))
	text := strings.Repeat("too long to travel with its change\n", 10_000)
	m.check(os.WriteFile(filepath.Join(c.Mount, "f"), []byte(text), 0o644))
	m.check(a.Wait(m.ctx))
	m.stop(a)
	if left, err := os.ReadDir(c.Mount); err != nil || len(left) > 0 {
		t.Errorf("the mount point still shows %v, %v", left, err)
	}

	target := filepath.Join(m.home, "export")
	_, err := b.Export(m.ctx, control.Selection{}, target, func(control.Progress) {})
	m.check(err)
	if got, err := os.ReadFile(filepath.Join(target, "f")); string(got) != text {
		t.Errorf("exported %d bytes, %v", len(got), err)
	}
}
