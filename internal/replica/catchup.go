package replica

import (
	"errors"
	"fmt"
	"syscall"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/batch"
	"github.com/movefs/movefs/internal/wire"
)

const (
	// MaxPartBytes is the size of the largest part of a catch-up.
	MaxPartBytes   = 4 << 20
	usualPartBytes = 256 << 10

	// A catch-up beyond inMemoryBytes is staged in the store before it is merged.
	inMemoryBytes = 4 << 20
	// mergedGrowth is about how much room records and their index take, per byte received.
	mergedGrowth = 4
)

// SendChanges sends the changes that a replica with the given vector lacks, as
// of one moment.
func (r *Replica) SendChanges(since folder.Vector, send func(part []byte) error) error {
	if err := r.do(r.staging.finish); err != nil {
		return err
	}
	state, err := r.snapshot()
	if err != nil {
		return err
	}
	defer state.Close()
	return batch.SendChanges(state, since, usualPartBytes, send)
}

// ReceiveChanges reads parts up to the last one, and merges all of them or none.
func (r *Replica) ReceiveChanges(next func() ([]byte, error)) error {
	return newIncoming(r, false).takeIn(next)
}

// incoming is a catch-up on its way in.
type incoming struct {
	r      *Replica
	id     uint64
	first  batch.Part
	parts  []batch.Part // until it is staged
	raw    [][]byte     // not yet staged
	count  uint64
	bytes  uint64
	staged uint64

	mends      bool // it has all the sender's records, to be joined whatever the vectors say
	recoveries int  // as the replica counted them when it began
}

func newIncoming(r *Replica, mends bool) *incoming {
	return &incoming{r: r, id: uint64(newOrigin()), mends: mends, recoveries: locked(r, func() int { return r.mending.recoveries })}
}

func (in *incoming) takeIn(next func() ([]byte, error)) error {
	err := in.receive(next)
	if err == nil && in.bytes > usualPartBytes {
		err = in.awaitRoom()
	}
	return errors.Join(err, in.r.do(func() error {
		if err == nil {
			if err := in.merge(); err != nil {
				return errors.Join(in.r.Space().later(err), in.discard())
			}
			in.r.mergeEarly()
			return nil
		}
		return in.discard()
	}))
}

func (in *incoming) receive(next func() ([]byte, error)) error {
	for {
		data, err := next()
		if err != nil {
			return err
		}
		if len(data) > MaxPartBytes {
			return fmt.Errorf("%w: a part of a catch-up has %d bytes", wire.ErrMalformed, len(data))
		}
		part, err := batch.Decode(data, now())
		if err != nil {
			return err
		}
		if part.First != (in.count == 0) {
			return fmt.Errorf("%w: the parts of a catch-up are out of order", wire.ErrMalformed)
		}
		if err := in.add(part, data); err != nil || part.Last {
			return err
		}
	}
}

func (in *incoming) add(part batch.Part, data []byte) error {
	const overhead = 256 // so that empty parts count too
	if part.First {
		in.first = part
	}
	in.count++
	in.bytes += uint64(len(data)) + overhead
	in.parts, in.raw = append(in.parts, part), append(in.raw, append(make([]byte, 0, len(data)+1), data...))
	if in.bytes <= inMemoryBytes {
		return nil
	}
	if err := in.awaitRoom(); err != nil {
		return err
	}
	return in.r.do(in.stage)
}

// stage moves the parts so far to the store. It is called under the lock.
func (in *incoming) stage() error {
	for _, data := range in.raw {
		in.r.records.Set(stagedPartKey(in.id, in.staged), append(data, 0)) // the store takes no empty value
		in.staged++
	}
	in.parts, in.raw = nil, nil
	return in.r.records.Commit()
}

func (in *incoming) awaitRoom() error {
	return in.r.Space().await(mergedGrowth*int64(in.bytes), in.room)
}

func (in *incoming) room() error {
	if in.bytes <= usualPartBytes { // deletes and acknowledgements must reach a full disk
		return in.r.Space().forSmallChange()
	}
	if usage := in.r.store.Usage(); usage.Free < usage.Reserve+mergedGrowth*in.bytes {
		return fmt.Errorf("no room for the changes of another device; free some space: %w", syscall.ENOSPC)
	}
	return in.r.store.Room()
}

// merge is called under the lock.
func (in *incoming) merge() error {
	if err := errors.Join(in.room(), in.r.staging.finish()); err != nil {
		return err
	}
	if in.recoveries != in.r.mending.recoveries { // it was made for a vector that is forgotten
		return ErrGap
	}
	if in.staged == 0 && !in.mends && !in.r.mending.unmended {
		return in.r.folder.Merge(in.parts...)
	}
	if err := in.r.folder.Admits(in.first); err != nil {
		return err
	}
	if err := in.stage(); err != nil {
		return err
	}
	if err := in.r.staging.adopt(in.id, in.mends); err != nil {
		return err
	}
	in.staged = 0
	return in.r.staging.finish()
}

// discard drops what was staged but is not being merged. It is called under the lock.
func (in *incoming) discard() error {
	if in.staged == 0 {
		return nil
	}
	for i := range in.staged {
		in.r.records.Delete(stagedPartKey(in.id, i))
	}
	return in.r.records.Commit()
}
