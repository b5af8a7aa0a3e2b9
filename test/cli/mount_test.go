package cli

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/dev/movetest"
)

func TestABackgroundMountIsFoundAgain(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	sh(f, `movefs mount '~/My, Files/' --name desk `+loopback+` 3>&1 | cat; ln -s ~/My,\ Files link; mkdir link/d; echo 1 >link/d/f`)
	for _, script := range []string{"movefs status link/", "movefs status link/d/f", "movefs status link/no/such", "cd link/d; movefs status"} {
		expectText(t, sh(f, script), "desk", "My, Files", "home/.local/share/movefs/")
	}
	sh(f, "movefs unmount link; test -z \"$(ls -A link/)\"")
	expectFailure(t, trySh(f, "movefs status link"), "not mounted", "movefs mount '"+f.Path("home/My, Files")+"'")
	expectText(t, sh(f, "movefs list | grep My,"), "stopped", "desk")
	expectText(t, sh(f, "movefs mount link; cat link/d/f; movefs status link --json"), "1\n", `"name": "desk"`, "/ip4/127.0.0.1/")
	expectFailure(t, trySh(f, "movefs mount link"), "already mounted")
}

func TestSettingsAndALongStatePathAreRemembered(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	state := strings.Repeat("long state/", 20) + "s"
	sh(f, "movefs mount m --state '"+state+"' --on-demand --cache 3M --keep 7d "+loopback+"; echo 1 >m/f; movefs unmount m")
	expectText(t, sh(f, "movefs mount m; cat m/f; movefs status m"), "1\n", "of at most 3.0 MiB", state)
	expectText(t, sh(f, "cd '"+state+"'; stat -c %a . control.sock device.key; cat movefs.json"), "700\n600\n600\n", `"keep_nanoseconds": 604800000000000`)
	expectText(t, sh(f, "movefs unmount m; movefs mount m --on-demand=false; movefs status m --json"), `"on_demand": false`)

	sh(f, "movefs unmount m; mv 'long state' moved")
	expectFailure(t, trySh(f, "movefs mount m "+loopback), "is not there now", "--state")
}

func TestSeveralFoldersAtOnce(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	sh(f, "movefs mount one/Shared "+loopback+"; movefs mount two/Shared "+loopback+"; touch one/Shared/f; test ! -e two/Shared/f")
	expectKeys(t, sh(f, "movefs list --json"), "mount name state status")
	expectText(t, sh(f, "movefs list | tr -s ' '"), "one/Shared mounted", "two/Shared mounted")
	expectFailure(t, trySh(f, "movefs pause"), "several folders", "one/Shared", "two/Shared")
}

func TestRefusedMountsLeaveNothing(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a, gone := f.Start("a"), f.Start("gone")
	invite, stale := a.CLI("invite"), gone.CLI("invite")
	gone.Stop()
	sh(f, "mkdir full; touch full/f file")
	for arguments, want := range map[string][]string{
		"full":                          {"not empty", "movefs import"},
		"file":                          {"not a directory"},
		"a/inner":                       {"inside the movefs mount"},
		"new/m --state a/s":             {"inside the movefs mount"},
		"new/m --state new/m/s":         {"inside one another"},
		"new/m --state full":            {"not a movefs state"},
		"new/m --state a.state":         {"in use", "movefs unmount " + a.Dir},
		"new/m --join ''":               {"invite"},
		"new/m --join - </dev/null":     {"invite"},
		"new/m --join " + invite[:40]:   {"invite"},
		"new/m --join " + stale:         {"reach"},
		"new/m --metrics 127.0.0.1:bad": {"--metrics"},
		"new/m --state gone.state --join " + invite: {"another folder"},
	} {
		t.Log(arguments)
		expectFailure(t, trySh(f, "movefs mount "+loopback+" "+arguments), want...)
		expectAbsent(t, f.Path("new"), f.Path("home/.local/share/movefs/folders"), a.Path("inner"), a.Path("s"))
	}
	expectText(t, sh(f, "ls -A full"), "f")
	gone.Start()
	f.Start("b", "--join", invite) // none of the above used it up
}

func TestAnInterruptedJoinMakesNoFolder(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a")
	invite := a.CLI("invite")
	a.Signal(syscall.SIGSTOP)
	interrupt := func(signal os.Signal, flags string) {
		joiner := f.Command(t.Context(), "movefs", strings.Fields("mount b --state b.state --join "+invite+" "+loopback+flags)...)
		if err := joiner.Start(); err != nil {
			t.Fatal(err)
		}
		movetest.Eventually(t, "the state", func() bool { _, err := os.Stat(f.Path("b.state/format")); return err == nil })
		if joiner.Process.Signal(signal) != nil || joiner.Wait() == nil {
			t.Fatalf("after %v: %v", signal, joiner.ProcessState)
		}
	}
	interrupt(os.Interrupt, "")
	expectAbsent(t, f.Path("b"), f.Path("b.state"))

	interrupt(os.Kill, " --foreground")
	a.Signal(syscall.SIGCONT)
	b := f.Device("b")
	expectFailure(t, b.TryStart(), "did not finish joining", "--join")
	b.Start("--join", invite)
}

func TestRepeatingTheJoinCommandReopens(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	invite := f.Start("a").CLI("invite")
	b := f.Start("b", "--join", invite)
	b.Stop()
	b.Start("--join", invite)
}

func TestTheInviteStaysOutOfArgumentsAndLogs(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a", "--log-level", "debug")
	for name, join := range map[string]func(d *movetest.Device, invite string){
		"foreground": func(d *movetest.Device, invite string) { d.Start("--join", invite, "--log-level", "debug") },
		"equals":     func(d *movetest.Device, invite string) { d.Start("--join=" + invite) },
		"background": func(d *movetest.Device, invite string) { sh(f, "movefs mount background "+loopback+" --join "+invite) },
		"stdin": func(d *movetest.Device, invite string) {
			sh(f, `echo " '`+invite+`' " | fold -w 50 | movefs mount stdin --join - `+loopback)
		},
	} {
		d, invite := f.Device(name), a.CLI("invite")
		join(d, invite)
		status := d.Status()
		visible := sh(f, fmt.Sprintf("cat /proc/%d/{cmdline,environ} %s %s", status.PID, status.Log, a.Status().Log)) + d.Output()
		if strings.Contains(visible, invite[len(invite)/2:]) {
			t.Errorf("%s: the invite shows in:\n%s", name, visible)
		}
	}
}

func TestUnmountExplainsABusyMount(t *testing.T) {
	t.Parallel()
	a := movetest.New(t).Start("a")
	expectFailure(t, a.TrySh("movefs unmount; exit"), "busy", "bash (process", "current directory", "--force")
	a.Sh("exec 3>f; echo unsaved >&3; movefs unmount --force")
	if code := a.AwaitExit(); code != 0 {
		t.Errorf("the daemon ended with status %d", code)
	}
	a.Start()
	a.ExpectTree(movetest.Tree{"f": "unsaved"})
}

func TestCommandsFollowAMountWhoseParentIsRenamed(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	sh(f, "mkdir old in; echo 1 >in/f; movefs mount old/m "+loopback+"; mv old new; movefs import in new/m")
	expectText(t, sh(f, "movefs status new/m"), f.Path("new/m"))
	expectFailure(t, trySh(f, "exec 3>new/m/g; movefs unmount new/m 3>&-"), "busy", "has a file open")
	sh(f, "movefs unmount new/m")
	expectAbsent(t, f.Path("old"), f.Path("new/m/f"))
	expectText(t, sh(f, "movefs mount new/m "+loopback+"; cat new/m/f"), "1")
}

func TestUnmountSaysWhenItCannotReachALiveDaemon(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	f.Start("a")
	expectFailure(t, trySh(f, "mv a.state moved; movefs unmount a"), "still mounted", "--state")
	sh(f, "mv moved a.state; movefs unmount a")
}

func TestEveryWayOfEndingIsClean(t *testing.T) {
	t.Parallel()
	movetest.NeedTools(t, "fusermount3")
	f := movetest.New(t)
	a, want := f.Device("a"), movetest.Tree{}
	for name, end := range map[string]func(){
		"SIGINT":     func() { a.Signal(os.Interrupt) },
		"SIGTERM":    func() { a.Signal(syscall.SIGTERM) },
		"fusermount": func() { f.Run("fusermount3", "-u", a.Dir) },
		"unmount":    func() { sh(f, fmt.Sprintf("movefs unmount a; ! grep -qs 'State:.[RSD]' /proc/%d/status", a.PID())) },
	} {
		a.Start()
		a.ExpectTree(want)
		a.Sh("touch " + name)
		want[name] = ""
		end()
		if code := a.AwaitExit(); code != 0 {
			t.Errorf("%s: exit status %d", name, code)
		}
		expectAbsent(t, a.Path("_conflicts"), a.State+"/control.sock")
	}
}

func TestADeadMountIsExplainedAndCleared(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a")
	a.Sh("echo 1 >f")
	a.Kill()
	expectFailure(t, a.TryCLI("status", "f"), "daemon has ended", "movefs mount "+a.Dir)
	expectText(t, sh(f, "movefs list | grep "+a.Dir), "dead")
	a.Start()
	a.ExpectTree(movetest.Tree{"f": "1"})
	a.Kill()
	a.CLI("unmount")
	expectAbsent(t, a.Path("f"))
}

func TestADaemonWhoseStateIsGoneStillEnds(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a")
	a.Sh("echo 1 >f")
	sh(f, "mv a.state moved")
	a.Signal(syscall.SIGTERM)
	a.AwaitExit()
	a.State = f.Path("moved")
	a.Start()
	a.ExpectTree(movetest.Tree{"f": "1"})
}

func TestALostKeyIsNotReplaced(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a := f.Start("a")
	a.Sh("echo 1 >f")
	a.Stop()
	sh(f, "rm a.state/device.key")
	expectFailure(t, a.TryStart(), "key is missing", "movefs export")
	expectText(t, sh(f, "movefs export --state a.state out; cat out/f"), "\n1")
}

func TestServe(t *testing.T) {
	t.Parallel()
	f := movetest.New(t)
	a, server := f.Start("a"), f.Device("server")
	a.Sh("echo 1 >f; echo 2 >f")
	server.Serve("--join", a.CLI("invite"))
	f.Sync()
	a.Stop()
	versions := movetest.JSON[[]control.Revision](server, "history", "f")
	server.CLIAt("restore", "f", "--version", versions[1].Version)
	for _, verb := range strings.Fields("status devices conflicts log gc fsck pause resume ui") {
		server.CLI(verb)
	}
	expectFailure(t, server.TryCLI("history", "../f"), "relative to the folder")
	expectText(t, sh(f, "movefs list | grep server"), "serving")
	b := f.Join("b", server)
	f.Sync()
	b.ExpectTree(movetest.Tree{"f": "1"})
	server.Stop()
	expectFailure(t, server.TryCLI("status", ""), "movefs serve --state")
}
