package view_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/folder"
)

func (r *rig) expectFull(what string, err error) {
	r.t.Helper()
	if !errors.Is(err, syscall.ENOSPC) {
		r.t.Fatalf("%s gave %v, want ENOSPC", what, err)
	}
}

func (r *rig) publishedSize(name string) int64 { return must(r.replica.Resolve(name)).Content.Size }

func TestOnlyAWritersOwnFailureExcusesItsWrites(t *testing.T) {
	r := newRig(t)
	node := r.create("f")
	reader := must(r.Handles.Open(node, view.ReadOnly, shell))
	first, second := must(r.Handles.Open(node, view.WriteOnly, shell)), must(r.Handles.Open(node, view.WriteOnly, shell))
	r.check(r.Data.Write(node, first, []byte("one"), 0, view.AtOffset))
	r.replica.full.Store(true)

	r.check(r.Publisher.Flush(node, reader))
	r.expectFull("a reader's fsync", r.Publisher.Sync(node, reader, 0))
	r.expectFull("another writer's close", r.Publisher.Flush(node, second))
	r.expectFull("a truncate by name", r.Data.TruncateByName(node, 2, otherThread))
	_, err := r.Names.Link(node, at("g"), 0)
	r.expectFull("a link", err)
	r.expectFull("FlushAll after the failures of others", r.Publisher.FlushAll())

	r.expectFull("the writer's close", r.Publisher.Flush(node, first))
	r.check(r.Publisher.FlushAll())
	r.check(r.Data.Write(node, second, []byte("two"), 0, view.AtOffset))
	r.expectFull("FlushAll after a new write", r.Publisher.FlushAll())
	r.replica.full.Store(false)
}

func TestMappedWritesBeyondTheMemoryBoundAreReportedAsLost(t *testing.T) {
	r := newRig(t)
	r.loseMappedWrites("f")
	if log := r.log.String(); !strings.Contains(log, `level=ERROR msg="writes through a mapping are lost`) {
		t.Errorf("the log does not tell of the loss:\n%s", log)
	}
	r.expectFull("FlushAll", r.Publisher.FlushAll())
	if size := r.publishedSize("f"); size != maxHeldBytes {
		t.Fatalf("%d bytes were published, want all that were held", size)
	}
	r.check(r.Names.Unlink(at("f"), 0))
	r.check(r.Publisher.FlushAll())
}

func TestTruncationBelongsToTheOpenThatItsThreadJustMade(t *testing.T) {
	r := newRig(t)
	r.create("f")
	r.rewrite("f", "old")
	node := must(r.Names.Lookup(at("f"))).Node
	saver := must(r.Handles.Open(node, view.WriteOnly, shell))
	must(r.Handles.Open(node, view.WriteOnly, otherThread))
	before := len(must(r.replica.Commands().History("f")))

	r.check(r.Data.TruncateByName(node, 0, shell))
	r.check(r.Publisher.Flush(node, saver))
	r.check(r.Data.Write(node, saver, []byte("new"), 0, view.AtOffset))
	r.check(r.Publisher.Flush(node, saver))
	if made := len(must(r.replica.Commands().History("f"))) - before; made != 1 {
		t.Fatalf("one open made %d versions", made)
	}

	r.check(r.Data.TruncateByName(node, 0, shell))
	if made := len(must(r.replica.Commands().History("f"))) - before; made != 2 || r.publishedSize("f") != 0 {
		t.Fatalf("a later truncate was not published as a version of its own: there are %d", made)
	}
}

func TestMappedWritesOutlastAStoreThatFails(t *testing.T) {
	const page, pages = 4096, 192
	r := newRig(t)
	node := r.create("f")
	mapper := must(r.Handles.Open(node, view.ReadWrite, shell))
	want := make([]byte, page*pages)
	r.chunks.broken.Store(true)
	for round := range 2 {
		for i := range pages {
			data := want[i*page:][:page]
			copy(data, fmt.Sprint("page ", i, " of round ", round))
			r.check(r.Data.Write(node, mapper, data, int64(i*page), view.Writeback))
		}
	}
	r.Handles.Release(node, mapper)
	if err := r.Publisher.FlushAll(); !errors.Is(err, syscall.EIO) {
		t.Fatalf("FlushAll gave %v, want the store's error", err)
	}

	r.chunks.broken.Store(false)
	r.check(r.Publisher.FlushAll())
	published := r.library.Reader(must(r.replica.Resolve("f")).Content)
	defer published.Close()
	if !bytes.Equal(must(io.ReadAll(published)), want) {
		t.Fatal("the published file lacks some of the pages")
	}
}

func TestTruncationAfterACloseIsPublishedAtOnce(t *testing.T) {
	r := newRig(t)
	r.create("f")
	r.rewrite("f", "old")
	node := must(r.Names.Lookup(at("f"))).Node
	closed := must(r.Handles.Open(node, view.WriteOnly, shell))
	r.check(r.Publisher.Flush(node, closed)) // the release comes some time later
	r.check(r.Data.TruncateByName(node, 0, shell))
	if size := r.publishedSize("f"); size != 0 {
		t.Fatalf("the published file still has %d bytes", size)
	}
}

func TestTruncationSurvivesTheReleaseOfTheHandleItCountsFor(t *testing.T) {
	r := newRig(t)
	node := r.create("f")
	for round := range 1500 {
		writer := must(r.Handles.Open(node, view.WriteOnly, shell))
		var releaser sync.WaitGroup
		var started atomic.Bool
		releaser.Go(func() {
			started.Store(true)
			for range round % 32 {
				r.Handles.HasWriters() // varies where in the truncation the release lands
			}
			r.Handles.Release(node, writer)
		})
		for !started.Load() && runtime.GOMAXPROCS(0) > 1 { // spins, as waking takes longer than either call
		}
		err := r.Data.TruncateByName(node, 0, shell)
		releaser.Wait()
		r.check(err)
		r.check(r.Publisher.FlushAll())
	}
}

// loseMappedWrites makes a file that lacks a page which was written to it.
func (r *rig) loseMappedWrites(name string) {
	r.t.Helper()
	node := r.create(name)
	mapper := must(r.Handles.Open(node, view.ReadWrite, shell))
	r.replica.atReserve.Store(true)
	r.check(r.Data.Write(node, mapper, make([]byte, maxHeldBytes), 0, view.Writeback))
	r.expectFull("a page beyond the bound", r.Data.Write(node, mapper, []byte("x"), maxHeldBytes, view.Writeback))
	r.replica.atReserve.Store(false)
	r.Handles.Release(node, mapper)
}

func TestLossFollowsAFileThatIsSavedOverAnother(t *testing.T) {
	r := newRig(t)
	r.create("f")
	r.loseMappedWrites("temporary")
	r.check(r.Names.Rename(at("temporary"), at("f"), folder.Replace, 0))
	if err := r.Publisher.FlushAll(); err == nil || !strings.Contains(err.Error(), `"f" lacks`) {
		t.Errorf("FlushAll gave %v, want an error that names f", err)
	}
	r.check(r.Names.Unlink(at("f"), 0))
	r.check(r.Publisher.FlushAll())
}

func TestLossEndsWhenAnotherDeviceDeletesTheFile(t *testing.T) {
	r := newRig(t)
	r.loseMappedWrites("f")
	must(r.replica.Unlink(must(r.replica.Resolve("")).ID, "f", folder.Caller{}))
	r.check(r.Publisher.FlushAll())
}
