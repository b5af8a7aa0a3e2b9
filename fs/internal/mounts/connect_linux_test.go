package mounts_test

import (
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/movefs/movefs/fs/internal/mounts"
	"github.com/movefs/movefs/internal/dev/movetest"
)

// slowNames is an empty directory in which some names take until release to look up.
type slowNames struct {
	stuck
	waiting atomic.Int32
	release chan struct{}
}

func (s *slowNames) Lookup(_ <-chan struct{}, _ *fuse.InHeader, name string, _ *fuse.EntryOut) fuse.Status {
	if strings.HasPrefix(name, "slow") {
		s.waiting.Add(1)
		<-s.release
	}
	return fuse.ENOENT
}

func TestSlowRequestsHoldUpNoOthers(t *testing.T) {
	movetest.NeedFUSE(t)
	const slow = 20
	var log movetest.LogBuffer
	dir, files := t.TempDir(), &slowNames{stuck: stuck{RawFileSystem: fuse.NewDefaultRawFileSystem()}, release: make(chan struct{})}
	connection, err := mounts.Mount(files, dir, fuse.MountOptions{}, slog.New(slog.NewTextHandler(&log, nil)))
	check(t, err)
	t.Cleanup(func() { _ = mounts.Unmount(dir, true) }) // it is gone unless the test failed
	var served atomic.Bool
	go func() {
		connection.Serve()
		served.Store(true)
	}()

	answers := make(chan error, slow)
	for i := range slow {
		go func() { answers <- syscall.Access(filepath.Join(dir, fmt.Sprint("slow", i)), 0) }()
	}
	movetest.Eventually(t, "every slow lookup to start", func() bool { return files.waiting.Load() == slow })
	quick := syscall.Access(filepath.Join(dir, "quick"), 0)
	close(files.release)
	for range slow {
		if err := <-answers; !errors.Is(err, syscall.ENOENT) || !errors.Is(quick, syscall.ENOENT) {
			t.Errorf("a slow lookup gave %v, and the quick one %v", err, quick)
		}
	}

	check(t, mounts.Unmount(dir, true))
	movetest.Eventually(t, "Serve to return", served.Load)
	if log.String() != "" {
		t.Errorf("the log has: %s", &log)
	}
}
