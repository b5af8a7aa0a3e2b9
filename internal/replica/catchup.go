package replica

import (
	"encoding/binary"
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

var errUnfinished = errors.New("a catch-up is partly merged, and will be finished when there is room on the disk")

// SendChanges sends the changes that a replica with the given vector lacks, as
// of one moment.
func (r *Replica) SendChanges(since folder.Vector, send func(part []byte) error) error {
	if err := r.do(r.finishCatchUp); err != nil {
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
	return r.takeIn(&incoming{}, next)
}

func (r *Replica) takeIn(in *incoming, next func() ([]byte, error)) error {
	in.Replica, in.id = r, uint64(newOrigin())
	in.recoveries = locked(r, func() int { return r.mending.recoveries })
	err := in.receive(next)
	return errors.Join(err, r.do(func() error {
		if err == nil {
			if err := in.merge(); err != nil {
				return errors.Join(err, in.discard())
			}
			r.mergeEarly()
			return nil
		}
		return in.discard()
	}))
}

// incoming is a catch-up on its way in.
type incoming struct {
	*Replica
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

func stagedPartKey(id, index uint64) string {
	return string(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64([]byte(stagedTable), id), index))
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
	if err := in.room(); err != nil {
		return err
	}
	return in.do(in.stage)
}

// stage moves the parts so far to the store. It is called under the lock.
func (in *incoming) stage() error {
	for _, data := range in.raw {
		in.records.Set(stagedPartKey(in.id, in.staged), append(data, 0)) // the store takes no empty value
		in.staged++
	}
	in.parts, in.raw = nil, nil
	return in.records.Commit()
}

func (in *incoming) room() error {
	if in.bytes <= usualPartBytes { // deletes and acknowledgements must reach a full disk
		return in.roomForSmallChange()
	}
	if usage := in.store.Usage(); usage.Free < usage.Reserve+mergedGrowth*in.bytes {
		return fmt.Errorf("no room for the changes of another device; free some space: %w", syscall.ENOSPC)
	}
	return in.store.Room()
}

// merge is called under the lock.
func (in *incoming) merge() error {
	if err := errors.Join(in.room(), in.finishCatchUp()); err != nil {
		return err
	}
	if in.recoveries != in.mending.recoveries { // it was made for a vector that is forgotten
		return ErrGap
	}
	if in.staged == 0 && !in.mends && !in.mending.unmended {
		return in.folder.Merge(in.parts...)
	}
	if err := in.folder.Admits(in.first); err != nil {
		return err
	}
	if err := in.stage(); err != nil {
		return err
	}
	marker := binary.BigEndian.AppendUint64(nil, in.id)
	if in.mends {
		in.records.Set(stagedMendsKey, marker)
	}
	if err := in.put(stagedKey, marker); err != nil {
		return err
	}
	in.unfinished, in.staged = true, 0
	return in.finishCatchUp()
}

// discard drops what was staged but is not being merged. It is called under the lock.
func (in *incoming) discard() error {
	if in.staged == 0 {
		return nil
	}
	for i := range in.staged {
		in.records.Delete(stagedPartKey(in.id, i))
	}
	return in.records.Commit()
}

// finishCatchUp merges the staged catch-up, if one is unfinished. It starts
// from the first part each time, as merging twice does no harm.
func (r *Replica) finishCatchUp() error {
	if !r.unfinished {
		return nil
	}
	marker, err := r.records.Get(stagedKey)
	if err != nil || len(marker) != 8 {
		return errors.Join(err, errUnfinished)
	}
	id := binary.BigEndian.Uint64(marker)
	err = r.mergeStaged(marker, func(yield func(batch.Part, error) bool) {
		for count, last := uint64(0), false; !last; count++ {
			part, err := r.stagedPart(id, count)
			if last = part.Last; !yield(part, err) {
				return
			}
		}
	})
	if err != nil {
		return errors.Join(err, errUnfinished)
	}
	r.records.Delete(stagedMendsKey)
	r.records.Delete(stagedKey)
	if err := r.commitMended(); err != nil {
		return err
	}
	r.unfinished = false
	return r.dropKeys(stagedTable + string(marker))
}

func (r *Replica) stagedPart(id, index uint64) (batch.Part, error) {
	data, err := r.records.Get(stagedPartKey(id, index))
	if err != nil || len(data) == 0 {
		return batch.Part{}, errors.Join(err, fmt.Errorf("part %d of a stored catch-up is missing", index))
	}
	const anyTime = 1<<63 - 1 // its stamps were checked when it arrived
	return batch.Decode(data[:len(data)-1], anyTime)
}

// resumeCatchUp finishes a merge that a crash interrupted, and drops catch-ups
// that had not arrived whole. On a full disk the folder opens all the same, so
// that files can be read and deleted.
func (r *Replica) resumeCatchUp() error {
	marker, err := r.records.Get(stagedKey)
	if err != nil {
		return err
	}
	r.unfinished = marker != nil
	if err := r.finishCatchUp(); errors.Is(err, syscall.ENOSPC) {
		r.options.Logger.Warn("cannot finish a catch-up", "error", err)
		return nil
	} else if err != nil {
		return err
	}
	return r.dropKeys(stagedTable)
}

// dropKeys deletes the keys that have the prefix. The caller holds the lock.
func (r *Replica) dropKeys(prefix string) error {
	var stale []string
	err := r.records.Scan(prefix, prefix, func(key string, _ []byte) bool {
		stale = append(stale, key)
		return true
	})
	if err != nil || len(stale) == 0 {
		return err
	}
	for _, key := range stale {
		r.records.Delete(key)
	}
	return r.records.Commit()
}
