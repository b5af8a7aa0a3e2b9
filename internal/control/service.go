// Package control is the daemon's interface for the command line and the web
// page, and carries it over a socket in the state directory.
//
// Every path is relative to the folder, and "" is its root. Paths are bytes
// and need not be UTF-8. Errors are sentences for people.
package control

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/movefs/movefs/internal/folder"
)

// Service is what a running daemon does on request. The daemon and Client
// both implement it.
type Service interface {
	Rewinder

	Status(ctx context.Context) (Status, error)
	// Wait returns once this device and every reachable member have each
	// other's changes and the content they want.
	Wait(ctx context.Context) error
	// WaitSafe is Wait, and returns only once another full replica has everything
	// on its disk.
	WaitSafe(ctx context.Context) error
	Pause(ctx context.Context) error
	Resume(ctx context.Context) error

	// Invite makes an invite that works once, for the given time.
	Invite(ctx context.Context, lifetime time.Duration) (Invite, error)
	// Revoke removes the member with this name or ID.
	Revoke(ctx context.Context, device string) error

	Conflicts(ctx context.Context) (List[Conflict], error)
	// Sides and ResolveConflict take a conflict's Entry, or its Path if only one
	// conflict has it.
	Sides(ctx context.Context, path string) (Sides, error)
	ResolveConflict(ctx context.Context, path string, keep Keep) error

	// History lists a file's versions, newest first. The file may be deleted.
	History(ctx context.Context, path string) (List[Revision], error)
	// ShowVersion writes the bytes of a version of a file, and fetches them if it must.
	// Here and in Restore, a prefix that only one version has will do.
	ShowVersion(ctx context.Context, path, version string, out io.Writer) error
	// Restore brings back a version of a file or, if version is empty, a deleted
	// file or tree, named by its former path or by a Trashed.Entry.
	Restore(ctx context.Context, path, version string) (Restored, error)
	// Trash lists deleted things by path. after is "" or the last page's Next.
	Trash(ctx context.Context, after string, limit int) (TrashPage, error)

	// Activity returns the latest events, oldest first.
	Activity(ctx context.Context, limit int) (List[folder.Event], error)
	// Follow reports as many past events as recent says, and then each new one,
	// until ctx ends or visit fails.
	Follow(ctx context.Context, recent int, visit func(folder.Event) error) error
	// ReadLog reports one page with the latest events that q matches and then, to follow,
	// pages of new ones until ctx ends or visit fails.
	ReadLog(ctx context.Context, q folder.LogQuery, visit func(folder.LogPage) error) error

	Pin(ctx context.Context, path string) error
	Unpin(ctx context.Context, path string) error
	// Judge says whether a path is local, and why. Nothing need be there.
	Judge(ctx context.Context, path string) (Locality, error)
	// MakeLocal keeps what is at a path on this device. The others see a delete.
	MakeLocal(ctx context.Context, path string) error
	// DiskUse says what the things at or below a path take.
	DiskUse(ctx context.Context, path string) (DiskUse, error)
	Collect(ctx context.Context) (Collected, error)
	Check(ctx context.Context, repair bool, progress func(Progress)) (CheckReport, error)
	// Export writes a selection as plain files into target, an absolute path.
	Export(ctx context.Context, s Selection, target string, progress func(Progress)) (Copied, error)

	// OpenPage starts the web page if it is not running, and returns its URL.
	OpenPage(ctx context.Context) (string, error)
	// Stop flushes and unmounts, and returns the daemon's process, which then
	// ends. Unless forced, it fails with ErrBusy while programs use the mount.
	// A forced stop goes ahead even if it reports an error.
	Stop(ctx context.Context, force bool) (pid int, err error)
}

// ErrBusy says that programs are using the mount.
var ErrBusy = errors.New("the mount is in use")
