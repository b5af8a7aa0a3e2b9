package content

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
)

func sweep(d *disk, l *Library, published func(mark func(chunk.Ref) error) error) error {
	ctx := context.Background()
	return errorOf(d.Collect(ctx, func(keep func(chunk.ID)) error { return l.Mark(ctx, keep, published) }))
}

func collect(t *testing.T, d *disk, l *Library, published chunk.Ref) {
	t.Helper()
	check(t, sweep(d, l, func(mark func(chunk.Ref) error) error { return mark(published) }))
}

func lacks(t *testing.T, l *Library, ref chunk.Ref) int64 {
	t.Helper()
	lacking, err := l.Survey().Lacks(ref)
	check(t, err)
	return lacking
}

func TestCollectionSparesOpenFiles(t *testing.T) {
	d, l := newDisk(t)
	garbage, read, late := save(t, l, noise(1, 2*mib)), save(t, l, noise(2, mib)), save(t, l, noise(3, mib))
	expectAtMost(t, "bytes lacking before", lacks(t, l, garbage), 0)
	reader, writer := l.Open(read), l.Open(chunk.Ref{})
	defer reader.Close()
	data := noise(4, 3*mib)
	check(t, writer.WriteAt(data, 0))
	var written chunk.Ref
	check(t, sweep(d, l, func(func(chunk.Ref) error) error {
		// Too late for the snapshot, a writer publishes and a purged file is opened.
		written = commit(t, writer)
		writer.Close()
		t.Cleanup(l.Open(late).Close)
		return nil
	}))
	expectBytes(t, NewLibrary(d, nil), written, data)
	expectAtMost(t, "bytes lacking of open files", lacks(t, l, read)+lacks(t, l, late), 0)
	if lacks(t, l, garbage) != garbage.Size {
		t.Error("the garbage stayed, or is remembered as whole")
	}
}

func TestNothingIsSweptUnderAnUnreadableList(t *testing.T) {
	d, l := newDisk(t)
	data := noise(5, mib)
	ref := save(t, l, data)
	failure := error(syscall.EIO)
	d.readError.Store(&failure)
	if err := sweep(d, l, func(mark func(chunk.Ref) error) error { return mark(ref) }); !errors.Is(err, failure) {
		t.Errorf("the collection gives %v", err)
	}
	d.readError.Store(nil)
	expectBytes(t, l, ref, data)
}

func TestCollectionRacesWithWritersAndCopies(t *testing.T) {
	d, l := newDisk(t)
	var published atomic.Pointer[chunk.Ref]
	published.Store(&chunk.Ref{})
	var done atomic.Bool
	var collecting sync.WaitGroup
	defer collecting.Wait()
	defer done.Store(true)
	collecting.Go(func() {
		for !done.Load() {
			if err := sweep(d, l, func(mark func(chunk.Ref) error) error { return mark(*published.Load()) }); err != nil {
				t.Error(err)
			}
		}
	})
	for round := range uint64(40) {
		data := noise(round, 700*kib)
		src, dst := l.Open(chunk.Ref{}), l.Open(*published.Load())
		check(t, src.WriteAt(data, 0))
		commit(t, src)
		check(t, errorOf(dst.CopyFrom(src, 0, 0, src.Size())))
		src.Close()
		ref := commit(t, dst)
		published.Store(&ref)
		dst.Close()
		expectBytes(t, NewLibrary(d, nil), ref, data)
	}
}
