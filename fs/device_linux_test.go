package fs_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/movefs/movefs/fs"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/dev/leakcheck"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/replica"
	"github.com/movefs/movefs/store"
)

func TestMain(m *testing.M) { leakcheck.Main(m) }

// device is a real replica, mounted by the test's own process. Changes reach
// it only when the test says so.
type device struct {
	t                *testing.T
	name, dir, state string
	options          fs.Options
	log              movetest.LogBuffer

	store   *store.Store
	replica *watchedReplica
	library *content.Library
	server  *fs.Server
	source  atomic.Pointer[store.Store] // of missing chunks
}

// watchedReplica counts syncs, and can refuse versions as a full disk would.
type watchedReplica struct {
	*replica.Replica
	syncs     atomic.Int32
	full      atomic.Bool // versions are refused
	atReserve atomic.Bool // writes are refused
}

func (r *watchedReplica) Room() error {
	if r.atReserve.Load() {
		return syscall.ENOSPC
	}
	return r.Replica.Room()
}

func (r *watchedReplica) Sync() error {
	r.syncs.Add(1)
	return r.Replica.Sync()
}

func (r *watchedReplica) Write(id folder.NodeID, edit folder.Edit) (folder.Attr, error) {
	if r.full.Load() {
		return folder.Attr{}, syscall.ENOSPC
	}
	return r.Replica.Write(id, edit)
}

func mountWith(t *testing.T, name string, o fs.Options) *device {
	t.Helper()
	movetest.NeedFUSE(t)
	scratch := t.TempDir()
	d := &device{t: t, name: name, dir: filepath.Join(scratch, "my mount"), state: filepath.Join(scratch, "state"), options: o}
	d.options.Logger = slog.New(slog.NewTextHandler(&d.log, nil))
	check(t, os.Mkdir(d.dir, 0o755))
	d.start()
	t.Cleanup(func() {
		check(t, d.server.Detach())
		d.closeState()
		if log := d.log.String(); t.Failed() || strings.Contains(log, "panic") {
			t.Errorf("%s's log:\n%s", name, log)
		}
	})
	return d
}

func mount(t *testing.T) *device {
	t.Helper()
	return mountWith(t, "a", fs.Options{})
}

func mountPair(t *testing.T) (a, b *device) {
	t.Helper()
	return mount(t), mountWith(t, "b", fs.Options{})
}

func (d *device) start() {
	d.t.Helper()
	d.store = must(store.Open(d.state, store.Options{Logger: d.options.Logger}))
	d.replica = &watchedReplica{Replica: must(replica.Open(d.store, replica.Options{
		Device: folder.DeviceID(d.name), Name: d.name, Keep: time.Hour, Logger: d.options.Logger,
	}))}
	d.library = content.NewLibrary(d.store, d.options.Logger)
	d.library.SetFetcher(d)
	d.server = must(fs.Mount(d.dir, d.replica, d.library, d.options))
}

func (d *device) closeState() {
	d.t.Helper()
	check(d.t, errors.Join(d.replica.Close(), d.store.Close()))
}

func (d *device) restart() {
	d.t.Helper()
	check(d.t, d.server.Unmount())
	d.closeState()
	d.start()
}

// Fetch copies chunks from the device that last sent changes.
func (d *device) Fetch(_ context.Context, ids []chunk.ID, _ bool) error {
	source := d.source.Load()
	if source == nil {
		return content.ErrUnavailable
	}
	for _, id := range ids {
		packed, err := source.Packed(id, nil)
		if err == nil {
			err = d.store.PutPacked(id, packed)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// receiveRecords applies another device's changes, without their content.
func (d *device) receiveRecords(from *device) {
	d.t.Helper()
	var parts [][]byte
	check(d.t, from.replica.SendChanges(d.replica.Vector(), func(part []byte) error {
		parts = append(parts, bytes.Clone(part))
		return nil
	}))
	check(d.t, d.replica.ReceiveChanges(func() ([]byte, error) {
		if len(parts) == 0 {
			return nil, io.ErrUnexpectedEOF
		}
		part := parts[0]
		parts = parts[1:]
		return part, nil
	}))
}

// receive applies another device's changes and does not wait for the kernel.
func (d *device) receive(from *device) {
	d.t.Helper()
	d.source.Store(from.store)
	d.receiveRecords(from)
	wants := must(d.replica.Wants("", 1<<20))
	for _, want := range wants {
		reader := d.library.Reader(want.Content)
		must(io.Copy(io.Discard, reader))
		check(d.t, reader.Close())
	}
	check(d.t, d.replica.Arrived(wants))
}

// pull makes another device's changes visible through the mount.
func (d *device) pull(from *device) {
	d.t.Helper()
	d.receive(from)
	check(d.t, d.server.Settle(d.t.Context()))
}

func (d *device) path(name string) string { return filepath.Join(d.dir, name) }

func (d *device) write(name, text string) {
	d.t.Helper()
	check(d.t, os.MkdirAll(filepath.Dir(d.path(name)), 0o755))
	check(d.t, os.WriteFile(d.path(name), []byte(text), 0o644))
}

func (d *device) read(name string) string { return string(must(os.ReadFile(d.path(name)))) }

func (d *device) rename(from, to string) {
	d.t.Helper()
	check(d.t, syscall.Rename(d.path(from), d.path(to)))
}

func (d *device) remove(name string) {
	d.t.Helper()
	check(d.t, os.RemoveAll(d.path(name)))
}

func (d *device) open(name string, flags int) *os.File {
	file := must(os.OpenFile(d.path(name), flags, 0o644))
	d.t.Cleanup(func() { _ = file.Close() }) // the test may have
	return file
}

func (d *device) stat(name string) *syscall.Stat_t {
	return must(os.Lstat(d.path(name))).Sys().(*syscall.Stat_t)
}

func (d *device) exists(name string) bool {
	_, err := os.Lstat(d.path(name))
	return err == nil
}

// list returns the sorted names in a directory, separated by spaces.
func (d *device) list(name string) string {
	var names []string
	for _, entry := range must(os.ReadDir(d.path(name))) {
		names = append(names, entry.Name())
	}
	return strings.Join(names, " ")
}

// published returns a file's content as the replica has it.
func (d *device) published(name string) string {
	return d.text(must(d.replica.Resolve(name)).Content)
}

func (d *device) text(ref chunk.Ref) string {
	reader := d.library.Reader(ref)
	defer reader.Close()
	return string(must(io.ReadAll(reader)))
}

// history returns a file's versions, oldest first, separated by commas.
func (d *device) history(name string) string {
	var texts []string
	for _, revision := range slices.Backward(must(d.replica.Commands().History(name))) {
		texts = append(texts, d.text(revision.Content))
	}
	return strings.Join(texts, ",")
}

// kept returns the texts of the files in _conflicts, separated by commas.
func (d *device) kept() string {
	var texts []string
	for _, entry := range must(os.ReadDir(d.path(folder.ConflictsName))) {
		if entry.Type().IsRegular() {
			texts = append(texts, d.read(filepath.Join(folder.ConflictsName, entry.Name())))
		}
	}
	return strings.Join(texts, ",")
}

func readAll(file *os.File) string {
	return string(must(io.ReadAll(io.NewSectionReader(file, 0, 1<<40))))
}

func fstat(file *os.File) *syscall.Stat_t { return must(file.Stat()).Sys().(*syscall.Stat_t) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %#v, want %#v", what, got, want)
	}
}

func expectErrno(t *testing.T, what string, err error, want syscall.Errno) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("%s: got %v, want %v", what, err, want)
	}
}

func errorOf[T any](_ T, err error) error { return err }
