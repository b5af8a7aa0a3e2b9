package mounts_test

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/movefs/movefs/fs/internal/mounts"
	"github.com/movefs/movefs/internal/dev/leakcheck"
	"github.com/movefs/movefs/internal/dev/movetest"
)

// daemonVariable makes the test binary one of daemons, which mounts the directory
// that its argument names.
const daemonVariable = "MOVEFS_TEST_STUCK_DAEMON"

var daemons = map[string]func(dir string) error{"invalidating": serveStuck, "starting": serveSilently}

func TestMain(m *testing.M) {
	if serve := daemons[os.Getenv(daemonVariable)]; serve != nil {
		if err := serve(os.Args[1]); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		return
	}
	leakcheck.Main(m)
}

// stuck invalidates a name while a lookup has its directory locked.
type stuck struct {
	fuse.RawFileSystem
	server mounts.Connection
}

func (s *stuck) GetAttr(_ <-chan struct{}, _ *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	out.Mode = syscall.S_IFDIR | 0o755
	return fuse.OK
}

func (s *stuck) Lookup(_ <-chan struct{}, in *fuse.InHeader, name string, _ *fuse.EntryOut) fuse.Status {
	return s.server.EntryNotify(in.NodeId, name)
}

func serveStuck(dir string) (err error) {
	files := &stuck{RawFileSystem: fuse.NewDefaultRawFileSystem()}
	if files.server, err = mounts.Mount(files, dir, fuse.MountOptions{}, slog.New(slog.DiscardHandler)); err != nil {
		return err
	}
	abort, err := mounts.Guard(mounts.At(dir))
	if err != nil {
		return err
	}
	defer abort()
	fmt.Println("mounted")
	files.server.Serve()
	return nil
}

// silent takes the first request of AwaitReady, and never answers.
type silent struct{ fuse.RawFileSystem }

func (silent) GetAttr(<-chan struct{}, *fuse.GetAttrIn, *fuse.AttrOut) fuse.Status {
	fmt.Println("asked")
	select {}
}

// serveSilently has no guard, like a user's daemon where fusectl is not mounted.
func serveSilently(dir string) error {
	o := fuse.MountOptions{AllowOther: true} // so that the kernel checks modes, and asks for the root's
	connection, err := mounts.Mount(silent{fuse.NewDefaultRawFileSystem()}, dir, o, slog.New(slog.DiscardHandler))
	if err != nil {
		return err
	}
	go connection.Serve()
	return connection.AwaitReady()
}

func hasUnkillableThread(pid int) bool {
	paths, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/stat", pid))
	for _, path := range paths {
		if stat, _ := os.ReadFile(path); strings.Contains(string(stat), ") D ") {
			return true
		}
	}
	return false
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startDaemon returns once the daemon has printed something.
func startDaemon(t *testing.T, kind string) (daemon *exec.Cmd, dir string) {
	t.Helper()
	movetest.NeedFUSE(t)
	if os.Geteuid() != 0 {
		movetest.Lacking(t, "this test must run as root")
	}
	dir = t.TempDir()
	daemon = exec.Command(os.Args[0], dir)
	daemon.Env, daemon.Stderr = append(os.Environ(), daemonVariable+"="+kind), os.Stderr
	output, err := daemon.StdoutPipe()
	check(t, err)
	check(t, daemon.Start())
	t.Cleanup(func() { // frees it if the test fails
		_, _ = daemon.Process.Kill(), syscall.Unmount(dir, syscall.MNT_FORCE|syscall.MNT_DETACH)
		_, _ = daemon.Process.Wait() // the test may have
		_ = output.Close()
	})
	_, err = output.Read(make([]byte, 1))
	check(t, err)
	return daemon, dir
}

func killAndAwait(t *testing.T, daemon *exec.Cmd) {
	t.Helper()
	check(t, daemon.Process.Kill())
	ended := make(chan error, 1)
	go func() { ended <- daemon.Wait() }()
	movetest.Eventually(t, "the daemon to end", func() bool { return len(ended) > 0 })
}

func TestDaemonKilledWhileItTriesItsMountDies(t *testing.T) {
	daemon, _ := startDaemon(t, "starting")
	killAndAwait(t, daemon)
}

func TestDaemonKilledWhileInvalidatingDies(t *testing.T) {
	daemon, dir := startDaemon(t, "invalidating")
	lookup := make(chan error, 1)
	go func() { lookup <- syscall.Access(filepath.Join(dir, "f"), 0) }()
	movetest.Eventually(t, "the invalidation to block", func() bool { return hasUnkillableThread(daemon.Process.Pid) })
	killAndAwait(t, daemon)
	if <-lookup == nil {
		t.Fatal("the lookup succeeded")
	}

	check(t, mounts.ClearDead(dir))
	if mounts.At(dir) != mounts.None {
		t.Fatal("the dead mount is still there")
	}
}

func TestGuardIsReadyAsSoonAsItIsStarted(t *testing.T) {
	_, dir := startDaemon(t, "invalidating")
	abort, err := mounts.Guard(mounts.At(dir))
	check(t, err)
	defer abort()
	lists, _ := filepath.Glob("/proc/self/task/*/children")
	if len(lists) == 0 {
		t.Skip("this kernel does not list a process's children")
	}
	for _, list := range lists {
		children, _ := os.ReadFile(list) // the thread may have ended
		for child := range strings.FieldsSeq(string(children)) {
			if name, _ := os.ReadFile("/proc/" + child + "/comm"); string(name) == "sh\n" {
				pid, _ := strconv.Atoi(child)
				check(t, syscall.Kill(pid, syscall.SIGUSR1))
			}
		}
	}
	movetest.Eventually(t, "the abort", func() bool { return errors.Is(syscall.Statfs(dir, new(syscall.Statfs_t)), syscall.ENOTCONN) })
}
