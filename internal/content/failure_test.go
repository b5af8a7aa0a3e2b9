package content

import (
	"bytes"
	"errors"
	"io/fs"
	"slices"
	"syscall"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
)

func TestAFullDiskLosesNoAcceptedWrite(t *testing.T) {
	t.Parallel()
	const step = 128 * kib
	d, l := newDisk(t)
	data := noise(1, 24*mib)
	f := l.Open(chunk.Ref{})
	defer f.Close()
	check(t, f.WriteAt(data[:2*mib], 0))
	full := error(syscall.ENOSPC)
	d.putError.Store(&full)
	refused := 0
	for refused < 50 && f.Size() < int64(len(data)) {
		if err := f.WriteAt(data[f.Size():][:step], f.Size()); errors.Is(err, full) {
			refused++
		} else {
			check(t, err)
		}
	}
	if _, err := f.Commit(); !errors.Is(err, full) || !f.Dirty() || refused < 50 {
		t.Fatalf("after %d refused writes, Commit gives %v", refused, err)
	}
	got := make([]byte, f.Size())
	if _, err := f.ReadAt(got, 0); err != nil || !bytes.HasPrefix(data, got) {
		t.Fatalf("the accepted bytes cannot be read: %v", err)
	}
	d.putError.Store(nil)
	check(t, f.WriteAt(data[f.Size():], f.Size()))
	if got, want := commit(t, f), naiveTop(naiveLeaves(data)); got != want {
		t.Errorf("committed %+v, want %+v", got, want)
	}
	expectBytes(t, l, commit(t, f), data)
}

func TestBadRangesAndClosedFilesAreRefused(t *testing.T) {
	t.Parallel()
	_, l := newDisk(t)
	f := l.Open(save(t, l, []byte("abc")))
	expect := func(what string, got, want error) {
		t.Helper()
		if !errors.Is(got, want) {
			t.Errorf("%s gives %v, want %v", what, got, want)
		}
	}
	expect("a negative offset", f.WriteAt([]byte("x"), -1), syscall.EINVAL)
	expect("a write past the limit", f.WriteAt([]byte("x"), chunk.MaxFileBytes), syscall.EFBIG)
	expect("a truncate past the limit", f.Truncate(1<<63-1), syscall.EFBIG)
	expect("a copy past the limit", errorOf(f.CopyFrom(f, 0, chunk.MaxFileBytes-1, 1<<63-1)), syscall.EFBIG)
	expect("a hole past the end", f.Zero(1<<62, 1<<62), nil)
	expect("a read past the end", errorOf(f.ReadAt(make([]byte, 4), 1<<63-1)), nil)
	if f.Dirty() {
		t.Error("a refused change made the file dirty")
	}
	f.Close()
	expect("a read after Close", errorOf(f.ReadAt(make([]byte, 1), 0)), fs.ErrClosed)
	expect("a write after Close", f.WriteAt([]byte("x"), 0), fs.ErrClosed)
}

func TestReadsFetchLittleAndThenAhead(t *testing.T) {
	t.Parallel()
	d, l := newDisk(t)
	data := noise(2, 24*mib)
	ref := save(t, l, data)
	link, remote := newRemote(t, d)
	f := remote.Open(ref)
	defer f.Close()
	if f.Allocated() != ref.Size || link.fetched() != 0 {
		t.Errorf("%d bytes allocated, after fetching %d", f.Allocated(), link.fetched())
	}
	for _, off := range []int64{20 * mib, 5 * mib, 0} {
		check(t, errorOf(f.ReadAt(make([]byte, 1), off)))
	}
	expectAtMost(t, "bytes fetched for three scattered bytes", link.fetched(), mib)
	expectBytes(t, remote, ref, data)
	link.fetched()
	expectAtMost(t, "reads that had to ask for themselves", int64(link.urgents), 40)
}

func TestOfflineChangesFailAtOnceOrNotAtAll(t *testing.T) {
	t.Parallel()
	d, l := newDisk(t)
	ref := save(t, l, noise(3, mib))
	link, remote := newRemote(t, d)
	link.down.Store(true)
	f := remote.Open(ref)
	defer f.Close()
	for what, err := range map[string]error{
		"read":      errorOf(f.ReadAt(make([]byte, 1), 0)),
		"overwrite": f.WriteAt([]byte("x"), 5),
		"append":    f.WriteAt([]byte("x"), mib),
		"shorten":   f.Truncate(5),
		"lengthen":  f.Truncate(2 * mib),
	} {
		if !errors.Is(err, ErrUnavailable) {
			t.Errorf("%s gives %v", what, err)
		}
	}
	check(t, f.Truncate(0))
	check(t, f.WriteAt([]byte("new"), 0))
	expectBytes(t, remote, commit(t, f), []byte("new"))
}

func TestAnAcceptedWriteIsCommittedOffline(t *testing.T) {
	t.Parallel()
	d, l := newDisk(t)
	data := noise(1, 8*mib)
	ref, leaves := save(t, l, data), naiveLeaves(data)
	var listEnd int64
	for i := 0; i == 0 || !leaves[:i].ended(); i++ {
		listEnd += leaves[i].Size
	}
	// Each write removes a cut, so the chunk after it would be cut anew.
	for _, cutAt := range []int64{leaves[0].Size, listEnd} {
		link, remote := newRemote(t, d)
		f := remote.Open(ref)
		check(t, f.WriteAt([]byte("change"), cutAt-6))
		link.down.Store(true)
		changed := commit(t, f)
		f.Close()
		link.down.Store(false)
		expectBytes(t, remote, changed, slices.Concat(data[:cutAt-6], []byte("change"), data[cutAt:]))
	}
}
