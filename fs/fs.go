// Package fs mounts a replica of a folder through FUSE.
//
// The kernel caches names, attributes, listings and content, and is told when
// another device changes them. Programs that watch then get inotify events.
// What is written to a file is published as a version when it is closed or synced,
// and within five seconds if it is held open.
package fs

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime/debug"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/movefs/movefs/fs/internal/kernel"
	"github.com/movefs/movefs/fs/internal/mounts"
	"github.com/movefs/movefs/fs/internal/past"
	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/folder"
)

// ErrBusy is returned by Unmount while a process has a file open in the mount, or
// its working directory there.
var ErrBusy = mounts.ErrBusy

// Replica is the copy of a folder that a mount shows. The mount becomes its watcher.
type Replica interface {
	view.Replica
	kernel.Disk
	ReportEffects(folder.Watchable)
}

// Options configures a mount.
type Options struct {
	// AllowOther lets other users in, subject to modes.
	AllowOther bool
	// KeepOwners shows the stored owners. Otherwise everything belongs to the
	// user who mounts.
	KeepOwners bool
	// Source is the first field of the mount's line in /proc/mounts.
	Source string
	// Timeline, unless nil, gives what .movefs/at shows.
	Timeline folder.Timeline
	// Logger gets the cause of each EIO. Nil discards it.
	Logger *slog.Logger
}

const (
	maxWriteBytes = 1 << 20
	maxBackground = 64 // read-ahead, writeback and release requests in flight
	maxInodes     = 250_000
	maxHeldBytes  = 1 << 30
)

// Check reports what keeps this user from mounting. The message has the fix.
func Check() error { return mounts.Check() }

// ClearDead detaches a movefs mount at dir whose daemon has died, if there is one.
func ClearDead(dir string) error { return mounts.ClearDead(dir) }

// Mount shows r at the directory dir, and returns once it is mounted.
func Mount(dir string, r Replica, l *content.Library, o Options) (*Server, error) {
	s, err := mount(dir, r, l, o)
	if err != nil {
		return nil, fmt.Errorf("cannot mount %s: %w", dir, err)
	}
	return s, nil
}

func mount(dir string, r Replica, l *content.Library, o Options) (*Server, error) {
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
	dir, err := mounts.Resolve(dir)
	if err != nil {
		return nil, err
	}
	mounter := view.Owner{UID: uint32(os.Geteuid()), GID: uint32(os.Getegid())}
	shown := view.Replica(r)
	if o.Timeline != nil {
		shown = past.Add(r, o.Timeline)
	}
	v := view.New(shown, l, view.Options{
		Mounter:      mounter,
		KeepOwners:   o.KeepOwners,
		MaxInodes:    maxInodes,
		MaxHeldBytes: maxHeldBytes,
		Logger:       o.Logger,
	})
	files := kernel.NewStage(kernel.New(v, r, o.Logger), mounter)
	connection, err := mounts.Mount(files, dir, fuseOptions(o), o.Logger)
	if err != nil {
		return nil, err
	}
	s := &Server{point: mounts.Follow(dir), replica: r, view: v, files: files, logger: o.Logger, done: make(chan struct{})}
	s.start(connection)
	// AwaitReady opens a file, which a root directory without search permission refuses.
	if err := connection.AwaitReady(); err != nil && !errors.Is(err, os.ErrPermission) {
		return nil, errors.Join(err, s.Detach())
	}
	return s, nil
}

func fuseOptions(o Options) fuse.MountOptions {
	return fuse.MountOptions{
		AllowOther:               o.AllowOther,
		FsName:                   o.Source,
		MaxWrite:                 maxWriteBytes,
		MaxBackground:            maxBackground,
		ExtraCapabilities:        kernel.Capabilities,
		ExplicitDataCacheControl: true,
		DisableSplice:            true, // content comes from memory
		Logger:                   slog.NewLogLogger(o.Logger.Handler(), slog.LevelDebug),
		PanicHandler: func(cause any) fuse.Status {
			o.Logger.Error("a request failed on a bug in movefs", "panic", cause, "stack", string(debug.Stack()))
			return fuse.EIO
		},
	}
}
