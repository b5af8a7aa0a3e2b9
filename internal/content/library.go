// Package content turns a file's bytes into chunks under a tree of chunk lists,
// and back. Equal bytes get an equal chunk.Ref however they were written, and a
// change costs what changed. docs/content.md gives the format.
package content

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/store"
)

// ErrUnavailable is wrapped by errors about content that is missing or damaged
// here and could not be fetched.
var ErrUnavailable = errors.New("the content is not on this device, and no reachable device has it")

// Chunks is the part of *store.Store that holds content.
type Chunks interface {
	PutChunk(data []byte) (chunk.ID, error)
	PutChunkLike(data []byte, earlier chunk.ID) (id chunk.ID, unlike bool, err error)
	Chunk(id chunk.ID) ([]byte, error)
	RecentEdit(id chunk.ID) []byte
	HasChunk(id chunk.ID) bool
}

// Fetcher stores chunks that it gets from other devices.
type Fetcher interface {
	// Fetch returns nil once all are stored. Somebody is waiting for urgent ones.
	Fetch(ctx context.Context, ids []chunk.ID, urgent bool) error
}

// Observer hears what becomes of content. Its methods must not block.
type Observer interface {
	// Used tells of a File at its first read, and at its close after a read.
	Used(chunk.Ref)
	// Committed tells of content that a File has just stored.
	Committed(chunk.Ref)
	// Failed tells of a read that failed.
	Failed(chunk.Ref, error)
}

// Library reads and writes the content in one store. It is safe for concurrent use.
type Library struct {
	chunks   Chunks
	logger   *slog.Logger
	fetcher  atomic.Pointer[Fetcher]
	observer atomic.Pointer[Observer]
	provided atomic.Pointer[providedChunk]

	roomMaker atomic.Pointer[RoomMaker]

	lists    cache[list]
	bytes    cache[[]byte]
	buffers  sync.Pool    // of *streamBuffer
	pendings sync.Pool    // of *pendingBuffer
	buffered atomic.Int64 // bytes that all Files hold in memory

	open  openFiles
	whole wholeLists
}

// NewLibrary returns a Library of the content in chunks.
func NewLibrary(chunks Chunks, logger *slog.Logger) *Library {
	if logger == nil {
		logger = slog.New(slog.DiscardHandler)
	}
	l := &Library{chunks: chunks, logger: logger}
	l.lists.generationBytes = 2 << 20
	l.bytes.generationBytes = 4 << 20
	l.buffers.New = func() any { return new(streamBuffer) }
	l.pendings.New = func() any { return new(pendingBuffer) }
	return l
}

type providedChunk struct {
	id   chunk.ID
	data []byte
}

// Provide makes one chunk readable without storing it, in place of any provided before.
func (l *Library) Provide(data []byte) { l.provided.Store(&providedChunk{chunk.Sum(data), data}) }

// SetFetcher says where missing content comes from. Without one it is an error.
func (l *Library) SetFetcher(f Fetcher) { l.fetcher.Store(&f) }

// SetObserver sets the one Observer.
func (l *Library) SetObserver(o Observer) { l.observer.Store(&o) }

func (l *Library) reportFailure(ref chunk.Ref, err error) {
	if observer := l.observer.Load(); observer != nil {
		(*observer).Failed(ref, err)
	}
}

// Reader returns the bytes of ref.
func (l *Library) Reader(ref chunk.Ref) io.ReadCloser { return &reader{file: l.Open(ref)} }

type reader struct {
	file *File
	off  int64
}

func (r *reader) Read(p []byte) (int, error) {
	if r.off >= r.file.Size() {
		return 0, io.EOF
	}
	n, err := r.file.ReadAt(p, r.off)
	r.off += int64(n)
	return n, err
}

func (r *reader) Close() error {
	r.file.Close()
	return nil
}

// reach says how far to go for a chunk.
type reach bool

const (
	local    reach = false
	fetching reach = true
)

// absent reports whether err is about a chunk that a good copy would mend.
func absent(err error) bool {
	return errors.Is(err, store.ErrMissing) || errors.Is(err, store.ErrDamaged)
}

func (l *Library) load(id chunk.ID, from reach) ([]byte, error) {
	if p := l.provided.Load(); p != nil && p.id == id {
		return p.data, nil
	}
	data, err := l.chunks.Chunk(id)
	if errors.Is(err, store.ErrDamaged) {
		l.Recheck()
	}
	if from == local || !absent(err) {
		return data, err
	}
	if failure := l.fetch(context.Background(), []chunk.ID{id}, true); failure != nil {
		return nil, fmt.Errorf("%w: %w", failure, err)
	}
	return l.chunks.Chunk(id)
}

func (l *Library) fetch(ctx context.Context, ids []chunk.ID, urgent bool) error {
	fetcher := l.fetcher.Load()
	if fetcher == nil {
		return ErrUnavailable
	}
	if err := (*fetcher).Fetch(ctx, ids, urgent); err != nil {
		return fmt.Errorf("%w (%w)", ErrUnavailable, err)
	}
	return nil
}

// listOf returns the checked entries of n, which the caller must not change.
func (l *Library) listOf(n node, from reach) (list, error) {
	entries, ok := l.lists.get(n.ID)
	if !ok {
		var err error
		data := l.chunks.RecentEdit(n.ID)
		if data == nil {
			if data, err = l.load(n.ID, from); err != nil {
				return nil, err
			}
		}
		if entries, err = decodeList(data); err != nil {
			return nil, fmt.Errorf("chunk %s: %w", n.ID, err)
		}
		l.lists.put(n.ID, entries, len(entries)*int(unsafe.Sizeof(n)))
	}
	return entries, entries.check(n)
}

// bytesOf returns the bytes of leaf, which the caller must not change.
func (l *Library) bytesOf(leaf node, from reach, keep bool) ([]byte, error) {
	data, ok := l.bytes.get(leaf.ID)
	if !ok { // A recent edit is not kept: the next one would leave it behind in the cache.
		data = l.chunks.RecentEdit(leaf.ID)
	}
	if data == nil {
		var err error
		if data, err = l.load(leaf.ID, from); err != nil {
			return nil, err
		}
		if keep {
			l.bytes.put(leaf.ID, data, cap(data))
		}
	}
	if int64(len(data)) != leaf.Size {
		return nil, fmt.Errorf("%w: chunk %s has %d bytes, not %d", wire.ErrMalformed, leaf.ID, len(data), leaf.Size)
	}
	return data, nil
}
