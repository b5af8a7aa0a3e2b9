package mounts_test

import (
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/movefs/movefs/fs/internal/mounts"
	"github.com/movefs/movefs/internal/dev/movetest"
)

// daemonVariable makes the test binary a daemon that mounts the directory it names.
const daemonVariable = "MOVEFS_TEST_STUCK_DAEMON"

func TestMain(m *testing.M) {
	if dir := os.Getenv(daemonVariable); dir != "" {
		if err := serveStuck(dir); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		return
	}
	m.Run()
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

func TestDaemonKilledWhileInvalidatingDies(t *testing.T) {
	movetest.NeedFUSE(t)
	if os.Geteuid() != 0 {
		movetest.Lacking(t, "this test must run as root")
	}
	dir := t.TempDir()
	daemon := exec.Command(os.Args[0])
	daemon.Env, daemon.Stderr = append(os.Environ(), daemonVariable+"="+dir), os.Stderr
	output, err := daemon.StdoutPipe()
	check(t, err)
	check(t, daemon.Start())
	t.Cleanup(func() { // frees it if the test fails
		_, _ = daemon.Process.Kill(), syscall.Unmount(dir, syscall.MNT_FORCE|syscall.MNT_DETACH)
	})
	_, err = output.Read(make([]byte, 1))
	check(t, err)

	lookup, ended := make(chan error, 1), make(chan error, 1)
	go func() { lookup <- syscall.Access(filepath.Join(dir, "f"), 0) }()
	movetest.Eventually(t, "the invalidation to block", func() bool { return hasUnkillableThread(daemon.Process.Pid) })
	check(t, daemon.Process.Kill())
	go func() { ended <- daemon.Wait() }()
	movetest.Eventually(t, "the daemon to end", func() bool { return len(ended) > 0 })
	if <-lookup == nil {
		t.Fatal("the lookup succeeded")
	}

	check(t, mounts.ClearDead(dir))
	if mounts.At(dir) != mounts.None {
		t.Fatal("the dead mount is still there")
	}
}
