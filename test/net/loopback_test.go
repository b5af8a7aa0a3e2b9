package net_test

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestAPastedInviteWorksAndStaysSecret(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a")
	invite := a.CLI("invite")
	b := f.Start("b", "--join", fmt.Sprintf(" \"%s\n  %s\"\n", invite[:60], invite[60:]))
	arguments, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", b.PID())) // not every system has it
	for where, text := range map[string]string{"a's log": a.Output(), "b's log": b.Output(), "b's arguments": string(arguments)} {
		if strings.Contains(text, invite[70:90]) {
			t.Errorf("the invite is in %s", where)
		}
	}
	if late := f.Device("late").TryStart("--join", invite); late.Code != 1 || !strings.Contains(late.Stderr, "invite was already used") {
		t.Errorf("a second use gave %+v", late)
	}
}

func TestARevokedDeviceIsToldAndKeepsItsFiles(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	a.Sh("echo 1 >before")
	f.Converge()
	b.Stop()
	a.CLI("revoke", "b")
	a.Sh("echo 2 >secret")
	b.Start()
	movetest.Eventually(t, "b to be told", func() bool { return status(t, b).Has(control.Revoked) })
	a.Wait()
	b.ExpectTree(movetest.Tree{"before": "1"})
}

func TestAFrozenMemberHoldsNobodyUp(t *testing.T) {
	t.Parallel()
	f, a, b := movetest.Pair(t)
	c := f.Join("c", a)
	f.Converge()
	c.Signal(syscall.SIGSTOP)
	defer c.Signal(syscall.SIGCONT)
	sum := a.Sh("head -c 8M /dev/urandom | tee big | cksum")
	b.Wait()
	if got := b.Sh("cksum <big"); got != sum || sees(t, b, c).Connected {
		t.Errorf("b has checksum %s, want %s; it sees %+v", got, sum, sees(t, b, c))
	}
	c.Signal(syscall.SIGCONT)
	f.Converge()
}

func TestATransferResumesWhereItBroke(t *testing.T) {
	t.Parallel()
	const size = 64 << 20
	_, a, b := movetest.Pair(t)
	b.Pause()
	sum := a.Sh(fmt.Sprintf("head -c %d /dev/urandom | tee big | cksum", size))
	b.Resume()
	movetest.Eventually(t, "half of it", func() bool { return status(t, b).BytesReceived > size/2 })
	b.Kill()
	b.Start()
	b.Wait()
	if got, again := b.Sh("cksum <big"), status(t, b).BytesReceived; got != sum || again > size*3/4 {
		t.Errorf("checksum %s, want %s, after fetching %d more bytes", got, sum, again)
	}
}
