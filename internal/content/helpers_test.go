package content

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store"
)

const (
	kib = 1 << 10
	mib = 1 << 20
)

// disk is a real store that counts its traffic and can be made to fail.
type disk struct {
	*store.Store
	putBytes, readBytes, lookups, compared atomic.Int64
	putError, readError                    atomic.Pointer[error]
}

func newDisk(t testing.TB) (*disk, *Library) {
	t.Helper()
	s, err := store.Open(t.TempDir(), store.Options{})
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	d := &disk{Store: s}
	return d, NewLibrary(d, nil)
}

func (d *disk) PutChunk(data []byte) (chunk.ID, error) {
	if err := d.putError.Load(); err != nil {
		return chunk.ID{}, *err
	}
	d.putBytes.Add(int64(len(data)))
	return d.Store.PutChunk(data)
}

func (d *disk) PutChunkLike(data []byte, earlier chunk.ID) (chunk.ID, bool, error) {
	if err := d.putError.Load(); err != nil {
		return chunk.ID{}, false, *err
	}
	d.putBytes.Add(int64(len(data)))
	if earlier != (chunk.ID{}) {
		d.compared.Add(1)
	}
	return d.Store.PutChunkLike(data, earlier)
}

func (d *disk) Chunk(id chunk.ID) ([]byte, error) {
	if err := d.readError.Load(); err != nil {
		return nil, *err
	}
	data, err := d.Store.Chunk(id)
	d.readBytes.Add(int64(len(data)))
	return data, err
}

func (d *disk) HasChunk(id chunk.ID) bool {
	d.lookups.Add(1)
	return d.Store.HasChunk(id)
}

// link fetches from one store into another.
type link struct {
	from, to *disk
	down     atomic.Bool

	mu      sync.Mutex // held while fetching
	bytes   int64
	urgents int
}

// newRemote returns an empty Library that fetches from d.
func newRemote(t *testing.T, d *disk) (*link, *Library) {
	t.Helper()
	to, l := newDisk(t)
	link := &link{from: d, to: to}
	l.SetFetcher(link)
	t.Cleanup(func() {
		link.down.Store(true)
		link.fetched()
	})
	return link, l
}

func (l *link) Fetch(_ context.Context, ids []chunk.ID, urgent bool) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.down.Load() {
		return errors.New("offline")
	}
	if urgent {
		l.urgents++
	}
	for _, id := range ids {
		if l.to.HasChunk(id) {
			continue
		}
		packed, err := l.from.Packed(id, nil)
		if err != nil {
			return err
		}
		if err := l.to.PutPacked(id, packed); err != nil {
			return err
		}
		l.bytes += int64(len(packed))
	}
	return nil
}

func (l *link) fetched() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.bytes
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func noise(seed uint64, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(chunk.Sum([]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)})).Read(data)
	return data
}

func commit(t testing.TB, f *File) chunk.Ref {
	t.Helper()
	ref, err := f.Commit()
	check(t, err)
	return ref
}

func save(t testing.TB, l *Library, data []byte) chunk.Ref {
	t.Helper()
	f := l.Open(chunk.Ref{})
	defer f.Close()
	check(t, f.WriteAt(data, 0))
	return commit(t, f)
}

// repeated returns a file of the given size that repeats data, by copying.
func repeated(t testing.TB, l *Library, data []byte, size int64) chunk.Ref {
	t.Helper()
	f := l.Open(save(t, l, data))
	defer f.Close()
	for f.Size() < size {
		_, err := f.CopyFrom(f, 0, f.Size(), size-f.Size())
		check(t, err)
		commit(t, f)
	}
	return commit(t, f)
}

func expectBytes(t *testing.T, l *Library, ref chunk.Ref, want []byte) {
	t.Helper()
	r := l.Reader(ref)
	defer func() { check(t, r.Close()) }()
	got, err := io.ReadAll(r)
	check(t, err)
	if !bytes.Equal(got, want) {
		t.Fatalf("read %d bytes that differ from the %d written", len(got), len(want))
	}
}

func expectAtMost(t *testing.T, what string, got, limit int64) {
	t.Helper()
	if got > limit {
		t.Errorf("%s: %d, want at most %d", what, got, limit)
	}
}

// naiveLeaves cuts data by the rule in docs/content.md, a byte at a time.
func naiveLeaves(data []byte) (leaves list) {
	for len(data) > 0 {
		var hash uint64
		n, run := 0, 0
		for ended := false; !ended && n < len(data); {
			if run++; data[n] != 0 {
				run = 0
			}
			hash = hash<<1 + gear[data[n]]
			n++
			ended = run == 16*kib || n == 256*kib || (n > 32*kib && hash < 1<<48) || (n > 64*kib && hash < 1<<50)
		}
		last := len(leaves) - 1
		switch {
		case run < n:
			leaves = append(leaves, node{Ref: chunk.Ref{ID: chunk.Sum(data[:n]), Size: int64(n)}})
		case last >= 0 && !leaves[last].Stored():
			leaves[last] = hole(leaves[last].Size + int64(n))
		default:
			leaves = append(leaves, hole(int64(n)))
		}
		data = data[n:]
	}
	return leaves
}

// naiveTop groups nodes into lists, a whole height at a time.
func naiveTop(nodes list) chunk.Ref {
	for len(nodes) > 1 {
		var parents, open list
		for i, n := range nodes {
			if open = append(open, n); open.ended() || i == len(nodes)-1 {
				parents, open = append(parents, open.parent(chunk.Sum(open.encode()))), nil
			}
		}
		nodes = parents
	}
	if len(nodes) == 0 {
		return chunk.Ref{}
	}
	return nodes[0].Ref
}
