package replica

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"syscall"

	"github.com/movefs/movefs/internal/folder/batch"
)

var errUnfinished = errors.New("a catch-up is partly merged, and will be finished when there is room on the disk")

// staging merges the catch-ups that wait in the store, so that a crash or a full
// disk only delays one. Its methods need the replica's lock.
type staging struct {
	r *Replica
	// unfinished is set while a catch-up is partly merged.
	unfinished bool
}

func stagedPartKey(id, index uint64) string {
	return string(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64([]byte(stagedTable), id), index))
}

// adopt takes over the catch-up whose parts are stored under id. If mends is set, its
// records are joined whatever the vectors say.
func (s *staging) adopt(id uint64, mends bool) error {
	marker := binary.BigEndian.AppendUint64(nil, id)
	if mends {
		s.r.records.Set(stagedMendsKey, marker)
	}
	if err := s.r.put(stagedKey, marker); err != nil {
		return err
	}
	s.unfinished = true
	return nil
}

// finish merges the staged catch-up, if one is unfinished. It starts from the
// first part each time, as merging twice does no harm.
func (s *staging) finish() error {
	if !s.unfinished {
		return nil
	}
	records := s.r.records
	marker, err := records.Get(stagedKey)
	if err != nil || len(marker) != 8 {
		return errors.Join(err, errUnfinished)
	}
	id := binary.BigEndian.Uint64(marker)
	err = s.merge(marker, func(yield func(batch.Part, error) bool) {
		for count, last := uint64(0), false; !last; count++ {
			part, err := s.part(id, count)
			if last = part.Last; !yield(part, err) {
				return
			}
		}
	})
	if err != nil {
		return errors.Join(err, errUnfinished)
	}
	records.Delete(stagedMendsKey)
	records.Delete(stagedKey)
	if err := s.r.Mending().commitMended(); err != nil {
		return err
	}
	s.unfinished = false
	return s.r.dropKeys(stagedTable + string(marker))
}

// merge joins the parts of the catch-up that has the given marker.
func (s *staging) merge(marker []byte, parts iter.Seq2[batch.Part, error]) error {
	r := s.r
	mends, err := r.records.Get(stagedMendsKey)
	switch {
	case err != nil:
		return err
	case r.mending.unmended:
		if r.mending.changed, err = r.folder.Recovery().Rejoin(parts); err == nil {
			r.options.Logger.Info("mended the records from a member", "changed", r.mending.changed)
		}
	case bytes.Equal(mends, marker):
		if r.mending.changed, err = r.folder.Mend(parts); errors.Is(err, ErrGap) {
			err = nil // it changed nothing, and the next comparison tries again
		}
	default:
		return r.folder.MergeInPieces(parts)
	}
	r.mending.forgetDigest()
	r.changed.fire() // there may be new records under the same vector
	return err
}

func (s *staging) part(id, index uint64) (batch.Part, error) {
	data, err := s.r.records.Get(stagedPartKey(id, index))
	if err != nil || len(data) == 0 {
		return batch.Part{}, errors.Join(err, fmt.Errorf("part %d of a stored catch-up is missing", index))
	}
	const anyTime = 1<<63 - 1 // its stamps were checked when it arrived
	return batch.Decode(data[:len(data)-1], anyTime)
}

// resume finishes a merge that a crash interrupted, and drops catch-ups that had
// not arrived whole. On a full disk the folder opens all the same, so that files
// can be read and deleted.
func (s *staging) resume() error {
	marker, err := s.r.records.Get(stagedKey)
	if err != nil {
		return err
	}
	s.unfinished = marker != nil
	if err := s.finish(); errors.Is(err, syscall.ENOSPC) {
		s.r.options.Logger.Warn("cannot finish a catch-up", "error", err)
		return nil
	} else if err != nil {
		return err
	}
	return s.r.dropKeys(stagedTable)
}
