package cli

import (
	"net"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestALoneDevice(t *testing.T) {
	t.Parallel()
	a := movetest.New(t).Start("a")
	a.Wait()
	expectText(t, a.CLI("status"), "no other device yet", "movefs invite "+a.Dir, a.State+"/movefs.log")
	for _, verb := range strings.Fields("status devices conflicts log gc fsck") {
		if out := a.CLI(verb, "--json"); strings.Contains(out, "null") {
			t.Errorf("%s: %s", verb, out)
		}
	}
	invite := a.TryCLI("invite", "", "--expires", "10m")
	expectText(t, invite.Stderr, "10 minutes", "movefs mount ~/Shared --join "+invite.Stdout)
	if strings.Count(invite.Stdout, "\n") != 1 {
		t.Errorf("the invite is not one line: %q", invite.Stdout)
	}
}

func TestWaitSaysWhatItIsWaitingFor(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	b.Pause()
	b.Pause()
	expectFailure(t, b.TryCLI("wait", "", "--timeout", "300ms"), "paused", "resume")
	movetest.Eventually(t, "a to see b go", func() bool { return !a.Status().Online() })
	expectFailure(t, a.TryCLI("wait", "", "--timeout", "300ms"), "timed out", "no other device is reachable (tried b)")
	expectText(t, onTerminal(t, f, "movefs wait a --timeout 1s; true"), "\rno other device is reachable")
	expectText(t, a.CLI("status"), "offline", " ago")
	b.Resume()
	b.Resume()
	if result := a.TryCLI("wait", ""); result != (movetest.Result{}) {
		t.Errorf("wait, into a pipe: %+v", result)
	}
	expectText(t, a.CLI("devices"), "this device", "connected, direct")
}

func TestStatusNamesWhoHoldsSpaceAndWhoWasRemoved(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	a.Sh("echo 1 >f")
	f.Sync()
	b.Pause()
	a.Sh("rm f; rm .trash/f")
	expectText(t, a.CLI("gc"), "held for b")
	expectText(t, a.CLI("status"), "held for b", "movefs revoke")

	b.Resume()
	f.Sync()
	expectFailure(t, a.TryCLI("revoke", "", "nobody"), "nobody")
	a.Sh("movefs revoke b")
	movetest.Eventually(t, "b to be told", func() bool { return b.Status().Has(control.Revoked) })
	expectText(t, b.CLI("status"), "removed from the folder (revoked by a")
	if members := movetest.JSON[[]control.Device](a, "devices", ""); len(members) != 1 || a.Status().Has(control.SpaceHeld) {
		t.Errorf("members: %+v\n%s", members, a.CLI("status"))
	}
	expectText(t, a.CLI("devices", "--all"), "removed")
}

func TestStatusSaysWhoHasMissingContent(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("author")
	a.Sh("head -c 1M /dev/urandom >far; head -c 1M /dev/urandom >near")
	b := f.Join("b", a, "--on-demand")
	b.CLIAt("pin", "near")
	b.Wait()
	b.Pause()
	expectFailure(t, b.TrySh("cat near >/dev/null; cat far"), "far: Input/output error")
	expectText(t, b.CLI("status"), "far could not be read", "author (which wrote it)", "Pinned     near")
	expectFailure(t, b.TryCLI("export", "", "out"), "far: ")
	expectAbsent(t, f.Path("out/far"))
	sh(f, "cmp out/near author/near")
	b.CLIAt("unpin", "near")
	expectFailure(t, b.TryCLI("pin", "never"), "never")
}

func TestFsckFindsAndRepairsDamage(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	a.Sh("head -c 2M /dev/urandom >film")
	f.Sync()
	expectText(t, onTerminal(t, f, "movefs fsck b"), "checking", "sound")
	b.Stop()
	sh(f, `printf damaged | dd of="$(ls -S b.state/packs/* | head -1)" bs=1 seek=1000000 conv=notrunc`)
	offline := f.Try("movefs", "fsck", "--state", b.State)
	expectFailure(t, offline, "--repair")
	expectText(t, offline.Stdout, "film")
	b.Start()
	movetest.Eventually(t, "b to connect", func() bool { return b.Status().Online() })
	b.CLI("fsck", "--repair")
	b.Pause()
	sh(f, "cmp a/film b/film; movefs fsck b")
}

func get(t *testing.T, url string) string {
	t.Helper()
	response, err := http.Get(url)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	var whole strings.Builder
	if err := response.Write(&whole); err != nil {
		t.Fatal(err)
	}
	return whole.String()
}

func TestMetricsAreServedOnLoopback(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a", "--metrics", ":0")
	f.Join("b", a, "--log-level", "error").Wait()
	url := regexp.MustCompile(`http://127.0.0.1:\d+/metrics`).FindString(sh(f, "cat a.state/movefs.log"))
	expectText(t, get(t, url), `movefs_peer_connected{peer="b"} 1`, "# TYPE movefs_sent_bytes_total counter", "movefs_conflicts 0",
		"movefs_only_here_bytes 0", "movefs_only_copy 0", `movefs_peer_needs_bytes{peer="b"} 0`, "go_goroutines")
	if log := sh(f, "cat b.state/movefs.log"); strings.Contains(log, "level=INFO") {
		t.Errorf("at level error:\n%s", log)
	}
}

func TestABrowserOpensOnlyFromATerminalOnADesktop(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	url := f.Start("a").CLI("ui")
	expectText(t, url, "http://127.0.0.1:")
	sh(f, `mkdir bin; printf '#!/bin/sh\necho "$CASE $1" >>`+f.Path("opened")+`' >bin/xdg-open; chmod +x bin/xdg-open; touch opened`)
	const path = "PATH=$PWD/bin:$PATH "
	sh(f, path+"CASE=pipe DISPLAY=:9 movefs ui a")
	onTerminal(t, f, path+"CASE=server movefs ui a")
	onTerminal(t, f, path+"CASE=desktop DISPLAY=:9 movefs ui a")
	movetest.Eventually(t, "the browser", func() bool { return strings.Contains(sh(f, "cat opened"), "desktop http://127.0.0.1:") })
	if opened := sh(f, "cat opened"); strings.Contains(opened, "\n") || strings.Contains(opened, url) {
		t.Errorf("a browser was opened too often, or was given the lasting token:\n%s", opened)
	}
}

func TestSystemdIsToldOfTheMount(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	socket, err := net.ListenPacket("unixgram", f.Path("notify"))
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	f.Env = append(f.Env, "NOTIFY_SOCKET="+f.Path("notify"))
	f.Start("a")
	message := make([]byte, 64)
	if n, _, err := socket.ReadFrom(message); err != nil || string(message[:n]) != "READY=1" {
		t.Errorf("got %q, %v", message, err)
	}
}

func TestStatusReportsAClone(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	f.Sync()
	b.Stop()
	sh(f, "cp -a --sparse=always b.state copy.state")
	b.Start()
	twin := f.Start("copy", "--name", "b")
	b.Sh("echo 1 >f")
	twin.Sh("echo 2 >g")
	a.AwaitTree(movetest.Tree{"f": "1", "g": "2"})
	movetest.Eventually(t, "the warning", func() bool { return a.Status().Has(control.DeviceFault) })
	expectText(t, a.CLI("status"), "Warning: the state directory of b was cloned")
}
