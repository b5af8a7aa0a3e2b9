package view_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/content"
	"github.com/movefs/movefs/internal/dev/leakcheck"
	"github.com/movefs/movefs/internal/dev/movetest"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/replica"
	"github.com/movefs/movefs/store"
)

// These tests play the kernel, to reach orders of events that a mount gives
// only by chance.

const (
	maxInodes    = 64
	maxHeldBytes = 8 << 20

	shell       view.Thread = 100
	otherThread view.Thread = 101
)

func TestMain(m *testing.M) { leakcheck.Main(m) }

// rig is a View whose replica is also changed behind its back.
type rig struct {
	*view.View
	t       *testing.T
	replica *announcingReplica
	chunks  *breakableStore
	library *content.Library
	log     movetest.LogBuffer

	mu       sync.Mutex
	dropped  []view.Name
	inFlight int // notifications that miss before the inode is there
	notified map[view.Node]int
}

type breakableStore struct {
	*store.Store
	broken atomic.Bool
}

func (s *breakableStore) PutChunk(data []byte) (chunk.ID, error) {
	if s.broken.Load() {
		return chunk.ID{}, syscall.EIO
	}
	return s.Store.PutChunk(data)
}

func (s *breakableStore) PutChunkLike(data []byte, earlier chunk.ID) (chunk.ID, bool, error) {
	if s.broken.Load() {
		return chunk.ID{}, false, syscall.EIO
	}
	return s.Store.PutChunkLike(data, earlier)
}

type announcingReplica struct {
	*replica.Replica
	announce  func(folder.Changes)
	full      atomic.Bool // versions are refused
	atReserve atomic.Bool // writes are refused
}

func (r *announcingReplica) Write(id folder.NodeID, edit folder.Edit) (folder.Attr, error) {
	if r.full.Load() {
		return folder.Attr{}, syscall.ENOSPC
	}
	return r.Replica.Write(id, edit)
}

func (r *announcingReplica) Room() error {
	if r.atReserve.Load() {
		return syscall.ENOSPC
	}
	return r.Replica.Room()
}

func (r *announcingReplica) Watch(announce func(folder.Changes)) { r.announce = announce }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, notified: map[view.Node]int{}}
	logger := slog.New(slog.NewTextHandler(&r.log, nil))
	s := must(store.Open(t.TempDir()+"/state", store.Options{Logger: logger}))
	r.chunks = &breakableStore{Store: s}
	r.library = content.NewLibrary(r.chunks, logger)
	r.replica = &announcingReplica{Replica: must(replica.Open(s, replica.Options{Device: "a", Name: "a", Keep: time.Hour, Logger: logger}))}
	r.View = view.New(r.replica, r.library, view.Options{MaxInodes: maxInodes, MaxHeldBytes: maxHeldBytes, Logger: logger})
	ctx, cancel := context.WithCancel(t.Context())
	var worker sync.WaitGroup
	worker.Go(func() { r.Invalidator.Run(ctx, r) })
	t.Cleanup(func() {
		cancel()
		worker.Wait()
		r.check(errors.Join(r.Close(), r.replica.Close(), s.Close()))
	})
	return r
}

func (r *rig) DropName(name view.Name) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.dropped = append(r.dropped, name)
}

func (r *rig) DropAttr(node view.Node) bool { return r.DropPages(node, -1) }

func (r *rig) DropPages(node view.Node, _ int64) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.inFlight--; r.inFlight >= 0 {
		return false
	}
	r.notified[node]++
	return true
}

func (r *rig) Visit(string) {}

func at(name string) view.Name { return view.Name{Dir: view.Root, Name: name} }

func (r *rig) create(name string) view.Node {
	return must(r.Names.Create(at(name), folder.NewFile{Kind: folder.Regular, Mode: 0o644})).Node
}

// rewrite makes a version as another device would, and waits for the view to react.
func (r *rig) rewrite(name, text string) {
	file, attr := r.library.Open(folder.Attr{}.Content), must(r.replica.Resolve(name))
	defer file.Close()
	r.check(file.WriteAt([]byte(text), 0))
	must(r.replica.Write(attr.ID, folder.Edit{Base: attr.Version, Content: must(file.Commit())}))
	r.replica.announce(folder.Changes{Files: []folder.NodeID{attr.ID}})
	<-r.Invalidator.Invalidated()
}

func (r *rig) expectText(node view.Node, want string) {
	r.t.Helper()
	buffer := make([]byte, 100)
	if got := string(buffer[:must(r.Data.Read(node, buffer, 0))]); got != want {
		r.t.Fatalf("inode %d holds %q, want %q", node, got, want)
	}
}

func TestInvalidationWaitsForAReplyInFlight(t *testing.T) {
	r := newRig(t)
	node := r.create("f")
	r.inFlight = 3
	r.rewrite("f", "new")
	if r.notified[node] == 0 {
		t.Fatal("the inode arrived after its invalidation and kept its attributes")
	}
}

func TestAppendAtAStaleSizeOverwritesNothing(t *testing.T) {
	r := newRig(t)
	r.create("log")
	r.rewrite("log", "one ")
	node := must(r.Names.Lookup(at("log"))).Node
	must(r.Handles.Open(node, view.ReadOnly, shell))
	r.rewrite("log", "one two ")
	writer := must(r.Handles.Open(node, view.WriteOnly, shell))
	r.check(r.Data.Write(node, writer, []byte("three"), int64(len("one ")), view.AtEnd))
	r.expectText(node, "one two three")
}

func TestWriterMayOpenAnInodeRetiredSinceItsLookup(t *testing.T) {
	r := newRig(t)
	r.create("f")
	r.rewrite("f", "old")
	old := must(r.Names.Lookup(at("f"))).Node
	reader := must(r.Handles.Open(old, view.ReadOnly, shell))
	r.rewrite("f", "new")
	successor := must(r.Names.Lookup(at("f"))).Node
	if _, err := r.Handles.Open(old, view.WriteOnly, shell); !errors.Is(err, view.ErrStale) {
		t.Fatalf("the kernel was not sent to look the name up again: %v", err)
	}
	writer := must(r.Handles.Open(old, view.WriteOnly, shell))
	r.expectText(old, "old")
	for range 2 {
		if _, err := r.Handles.Open(successor, view.WriteOnly, shell); !errors.Is(err, view.ErrStale) {
			t.Fatalf("a second inode of the file took a writer: %v", err)
		}
	}
	<-r.Invalidator.Invalidated()
	r.Handles.Release(old, reader)
	r.Handles.Release(old, writer)
	<-r.Invalidator.Invalidated()
	node := must(r.Names.Lookup(at("f"))).Node
	must(r.Handles.Open(node, view.ReadOnly, shell))
	r.expectText(node, "new")
}

func TestRenameOfAReplacedNameIsInvalidated(t *testing.T) {
	r := newRig(t)
	r.create("f")
	root := must(r.replica.Resolve("")).ID
	must(r.replica.Unlink(root, "f", folder.Caller{}))
	must(r.replica.Create(root, "f", folder.NewFile{Kind: folder.FIFO}))
	r.check(r.Names.Rename(at("f"), at("g"), folder.Replace, 0))
	<-r.Invalidator.Invalidated()
	if len(r.dropped) != 1 || r.dropped[0] != at("g") {
		t.Fatalf("dropped %v, want the new name", r.dropped)
	}
}

func TestDeleteLetsGoOfWritesThatCouldNotBePublished(t *testing.T) {
	r := newRig(t)
	r.replica.full.Store(true)
	node := r.create("f")
	writer := must(r.Handles.Open(node, view.WriteOnly, shell))
	r.check(r.Data.Write(node, writer, []byte("held"), 0, view.AtOffset))
	r.Handles.Release(node, writer)
	r.expectText(node, "held")
	r.check(r.Names.Unlink(at("f"), 0))
	if _, err := r.Data.Read(node, make([]byte, 1), 0); !errors.Is(err, view.ErrStale) {
		t.Fatalf("the content is still open, and its chunks cannot be collected: %v", err)
	}
}

func TestKernelIsAskedToForgetExcessInodes(t *testing.T) {
	r := newRig(t)
	nodes := map[view.Name]view.Node{}
	must(r.Handles.Open(r.create("open"), view.ReadOnly, shell))
	for i := range 5 * maxInodes {
		nodes[at(fmt.Sprint(i))] = r.create(fmt.Sprint(i))
		<-r.Invalidator.Invalidated()
		r.mu.Lock()
		dropped := r.dropped
		r.dropped = nil
		r.mu.Unlock()
		for _, name := range dropped {
			if name == at("open") {
				t.Fatal("an open file lost its name")
			}
			r.Forget(nodes[name], 1)
			delete(nodes, name)
		}
		if len(nodes) > maxInodes {
			t.Fatalf("the kernel holds %d inodes", len(nodes))
		}
	}
}
