package store

import (
	"errors"

	"github.com/movefs/movefs/store/internal/journal"
	"github.com/movefs/movefs/store/internal/lsm"
	"github.com/movefs/movefs/store/internal/pack"
)

// recover rebuilds the ledger from the journal, and syncs what it finds.
func (s *Store) recover(fresh bool) error {
	l := s.ledger
	stored, err := s.db.Get(lsm.Latest, []byte{progressSpace})
	if err != nil {
		return err
	}
	if l.progress, err = decodeProgress(stored); err != nil {
		return err
	}
	unsynced := map[pack.Number]bool{}
	recovered, err := l.journal.Recover(l.progress.applied, fresh, func(parts [][]byte, synced bool) error {
		return s.replay(parts, synced, unsynced)
	})
	if err != nil {
		return err
	}
	l.segments = recovered.Segments
	if recovered.CutBytes > 0 {
		s.logger.Warn("dropped the last changes before a crash, which had not reached the disk whole", "bytes", recovered.CutBytes)
	}
	for n := range unsynced {
		if err := s.packs.Adopt(n); err != nil {
			return err
		}
	}
	if len(l.segments) > 1 || !l.tail().Empty() {
		l.measureBacklog()
		signal(l.written)
		if l.backlog.Load() > 0 {
			signal(l.due)
		}
	}
	return l.sync(false)
}

// replay applies a journal entry. If that was never synced, the disk may have
// kept it and lost its chunks, so they are read back and their packs noted.
func (s *Store) replay(parts [][]byte, synced bool, unsynced map[pack.Number]bool) error {
	placements, changes, err := decodeEntry(parts)
	if err != nil {
		return err
	}
	for _, p := range placements {
		if synced || !p.at.sound() {
			continue
		}
		if _, _, err := s.read(p.id, p.at); errors.Is(err, ErrDamaged) {
			return journal.ErrLost
		} else if err != nil {
			return err
		}
		unsynced[p.at.Pack] = true
	}
	for _, p := range placements {
		s.index.active[p.id] = p.at
	}
	// Tombstones are all kept: Badger may hold part of a checkpoint of these entries.
	active := s.ledger.layers.Load().active
	for _, c := range changes {
		active.Set(c.key, c.value)
	}
	return nil
}
