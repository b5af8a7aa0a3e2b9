//go:build linux

// Package lab builds test hosts in network namespaces, and the wires between
// them. The namespaces have no name and no link to the machine's own network,
// and end with the process, so nothing can leak out or be left behind.
package lab

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/internal/dev/movetest"
)

const ownNamespace = "/proc/thread-self/ns/net"

// Need skips a test that cannot build hosts here, or fails it under CI.
func Need(t testing.TB) {
	t.Helper()
	if os.Geteuid() != 0 {
		movetest.Lacking(t, "network namespaces need root")
	}
	if _, err := os.Stat(tapDevice); err != nil {
		movetest.Lacking(t, err.Error())
	}
	movetest.NeedTools(t, "ip", "nft")
}

// Host is a network namespace.
type Host struct {
	t         testing.TB
	namespace *os.File
	ports     int
}

// NewHost returns a host that has only loopback.
func NewHost(t testing.TB) *Host {
	t.Helper()
	Need(t)
	h := &Host{t: t}
	h.visit(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() {
		var err error
		h.namespace, err = os.Open(ownNamespace)
		check(t, err)
	})
	t.Cleanup(func() { _ = h.namespace.Close() })
	h.Sh("ip link set lo up")
	return h
}

// Do runs work on the host: the sockets it opens and the programs it starts are there.
func (h *Host) Do(work func()) {
	h.t.Helper()
	h.visit(func() error { return unix.Setns(int(h.namespace.Fd()), unix.CLONE_NEWNET) }, work)
}

func (h *Host) visit(enter func() error, work func()) {
	h.t.Helper()
	runtime.LockOSThread()
	home, err := os.Open(ownNamespace)
	check(h.t, err)
	defer home.Close()
	check(h.t, enter())
	defer func() {
		check(h.t, unix.Setns(int(home.Fd()), unix.CLONE_NEWNET))
		runtime.UnlockOSThread()
	}()
	work()
}

// Sh runs a shell script on the host.
func (h *Host) Sh(format string, args ...any) {
	h.t.Helper()
	script := fmt.Sprintf(format, args...)
	h.Do(func() {
		if out, err := exec.Command("sh", "-ec", script).CombinedOutput(); err != nil {
			h.t.Errorf("%s: %v\n%s", script, err, out)
		}
	})
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
