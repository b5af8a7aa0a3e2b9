package replica

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/wire"
	"github.com/movefs/movefs/store"
)

const (
	// MaxLiveBytes is the size of the largest live batch.
	MaxLiveBytes = 512 << 10
	// maxRidingBytes is the size of the largest file that travels in one.
	maxRidingBytes = 64 << 10

	// A batch that arrives before those it depends on is held this long.
	earlyFor      = 5 * time.Second
	maxEarlyBytes = 4 << 20
)

// The fields of a live batch, and of a chunk in it.
const (
	partTag  = 1
	chunkTag = 2
	deltaTag = 3

	chunkIDTag     = 1
	chunkPackedTag = 2
)

// ErrGap says that a live batch depends on changes that have not arrived.
var ErrGap = folder.ErrGap

// Vector returns how far this replica has each origin's changes.
func (r *Replica) Vector() folder.Vector { return locked(r, r.folder.Vector) }

// Changed returns a channel that the next change of the vector closes.
func (r *Replica) Changed() <-chan struct{} { return locked(r, r.changed.next) }

// Live is signalled when TakeLive has something. It is for one reader.
func (r *Replica) Live() <-chan struct{} { return r.live }

// TakeLive returns the local changes since the last call, with the content of
// small files. It is nil if there are none, or too many for one message.
func (r *Replica) TakeLive() []byte {
	const framing = 64
	live, err := get(r, func() (folder.Live, error) { return r.folder.TakeLive(MaxLiveBytes - framing) })
	if err != nil && !errors.Is(err, errClosed) {
		r.options.Logger.Error("cannot read the latest changes to send them", "error", err)
	}
	if live.Part == nil {
		return nil
	}
	batch := wire.Message(nil).Bytes(partTag, live.Part)
	riding := map[chunk.ID]bool{}
	var whole []byte
	var item wire.Message
	for _, ref := range live.Content {
		if ref.Height > 0 || ref.Size > maxRidingBytes || riding[ref.ID] {
			continue
		}
		room := MaxLiveBytes - framing - len(batch)
		tag, packed := wire.Tag(deltaTag), r.store.Delta(ref.ID)
		if packed == nil && int(ref.Size) < room {
			whole, _ = r.store.Packed(ref.ID, whole) // peers ask for what cannot be read now
			tag, packed = chunkTag, whole
		}
		if packed != nil && len(packed) <= room {
			riding[ref.ID] = true
			item = item[:0].Bytes(chunkIDTag, ref.ID[:]).Bytes(chunkPackedTag, packed)
			batch = batch.Item(tag, item)
		}
	}
	return batch
}

// SkipLive is TakeLive for when nobody is listening.
func (r *Replica) SkipLive() {
	_, _ = get(r, func() (folder.Live, error) { return r.folder.TakeLive(0) }) // it reads nothing
}

type ridingChunk struct {
	id     chunk.ID
	packed []byte
}

func decodeLive(data []byte) (part batch.Part, chunks []ridingChunk, err error) {
	var d wire.Decoder
	var encoded []byte
	if len(data) > MaxLiveBytes {
		d.Failf("a live batch has %d bytes", len(data))
	}
	for field := range d.Fields(data) {
		switch field.Tag {
		case partTag:
			encoded = field.Bytes
		case chunkTag, deltaTag:
			chunks = append(chunks, decodeRidingChunk(&d, field.Bytes))
		}
	}
	if d.Err() != nil {
		return part, nil, d.Err()
	}
	if part, err = batch.Decode(encoded, now()); err == nil && (!part.First || !part.Last) {
		err = fmt.Errorf("%w: a live batch is incomplete", wire.ErrMalformed)
	}
	return part, chunks, err
}

func decodeRidingChunk(d *wire.Decoder, data []byte) (c ridingChunk) {
	for field := range d.Fields(data) {
		switch {
		case field.Tag == chunkIDTag && len(field.Bytes) == len(c.id):
			c.id = chunk.ID(field.Bytes)
		case field.Tag == chunkPackedTag:
			c.packed = field.Bytes
		}
	}
	return c
}

// ApplyLive merges a batch from TakeLive. Repeats are harmless. One that comes
// early gives ErrGap, and is merged if what it lacks arrives soon.
func (r *Replica) ApplyLive(batch []byte) error {
	part, chunks, err := decodeLive(batch)
	if err != nil {
		return err
	}
	if err := r.Space().forSmallChange(); err != nil {
		return r.Space().later(err)
	}
	if !r.options.OnDemand {
		storeRiding(r.store, chunks)
	}
	return r.do(func() error {
		if r.staging.unfinished || r.mending.unmended {
			return ErrGap
		}
		err := r.folder.Merge(part)
		if errors.Is(err, ErrGap) {
			r.early.hold(part, len(batch))
		} else if err == nil {
			r.mergeEarly()
		}
		return err
	})
}

// storeRiding stores what it can. A chunk that is bad, lacks its base or finds no room
// is simply wanted, and fetched later.
func storeRiding(s *store.Store, chunks []ridingChunk) {
	for _, c := range chunks {
		err := s.PutPacked(c.id, c.packed)
		if _, lacksBase := errors.AsType[chunk.NeedsBase](err); err != nil && !lacksBase {
			return
		}
	}
}

// earlyBatches are live batches that wait for earlier ones, oldest first.
type earlyBatches struct {
	held  []earlyBatch
	bytes int
}

type earlyBatch struct {
	part    batch.Part
	bytes   int
	expires time.Time
}

func (e *earlyBatches) hold(part batch.Part, bytes int) {
	e.expire()
	if e.bytes+bytes <= maxEarlyBytes {
		e.held, e.bytes = append(e.held, earlyBatch{part, bytes, time.Now().Add(earlyFor)}), e.bytes+bytes
	}
}

func (e *earlyBatches) expire() {
	e.remove(func(b earlyBatch) bool { return time.Now().After(b.expires) })
}

func (e *earlyBatches) remove(done func(earlyBatch) bool) {
	e.held = slices.DeleteFunc(e.held, func(b earlyBatch) bool {
		if !done(b) {
			return false
		}
		e.bytes -= b.bytes
		return true
	})
}

// mergeEarly merges the held batches that no longer lack anything. One that
// fails otherwise is dropped, and comes again by catch-up.
func (r *Replica) mergeEarly() {
	for before := -1; before != len(r.early.held); {
		before = len(r.early.held)
		r.early.remove(func(b earlyBatch) bool { return !errors.Is(r.folder.Merge(b.part), ErrGap) })
	}
}
