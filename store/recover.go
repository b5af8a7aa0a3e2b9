package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/movefs/movefs/store/internal/disk"
	"github.com/movefs/movefs/store/internal/journal"
	"github.com/movefs/movefs/store/internal/pack"
)

// forgetFailedWrites drops the journal and the database's logs from the page
// cache. After a failed sync the cache keeps pages that the disk never got, and
// that no later sync will write. Recovery must not build on those.
func (s *Store) forgetFailedWrites() error {
	for _, pattern := range []string{"MANIFEST", "*.mem"} {
		paths, _ := fs.Glob(os.DirFS(filepath.Join(s.dir, dbDir)), pattern) // the pattern is valid
		for _, path := range paths {
			if err := disk.Evict(s.fs, filepath.Join(s.dir, dbDir, path)); err != nil {
				return err
			}
		}
	}
	return s.journalDir().Evict()
}

// recover rebuilds the ledger from the journal, and syncs what it finds.
func (s *Store) recover(v *survey) error {
	l := s.ledger
	unsynced, err := s.replay(v, true)
	if err != nil {
		return err
	}
	recovered, err := l.journal.Resume(v.journal)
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
	if err := l.sync(false); !disk.IsFull(err) || l.err() != nil {
		return err
	}
	return nil
}

// replay applies the journal's entries in memory. Where the packs are not known
// to have been synced, the disk may have kept an entry and lost its chunks. Those
// are read back, with fromDisk not from the page cache, and the journal ends
// before the first entry that lacks one. It returns the packs read back from.
func (s *Store) replay(v *survey, fromDisk bool) (unsynced map[pack.Number]bool, err error) {
	s.ledger.progress, unsynced = v.progress, map[pack.Number]bool{}
	packsSynced := map[journal.Number]int64{}
	for i, e := range v.entries {
		n := v.journal.Entries[i].Segment
		packsSynced[n] = max(packsSynced[n], e.packsSynced)
	}
	active := s.ledger.layers.Load().active
	for i, e := range v.entries {
		if at := v.journal.Entries[i]; !at.Synced && at.End > packsSynced[at.Segment] {
			if err := s.readBack(e.placements, unsynced, fromDisk); errors.Is(err, ErrDamaged) {
				v.journal.CutAt(i)
				break
			} else if err != nil {
				return nil, err
			}
		}
		for _, p := range e.placements {
			s.index.active[p.id] = p.at
		}
		// Tombstones are all kept: Badger may hold part of a checkpoint of these entries.
		for _, c := range e.changes {
			active.Set(c.key, c.value)
		}
	}
	return unsynced, nil
}

func (s *Store) readBack(placements []placement, unsynced map[pack.Number]bool, fromDisk bool) error {
	for _, p := range placements {
		if !p.at.sound() {
			continue
		}
		if fromDisk && !unsynced[p.at.Pack] {
			if err := s.packs.EvictWhole(p.at.Pack); err != nil {
				return fmt.Errorf("recover: %w", err)
			}
		}
		if _, err := s.readOwn(p); err != nil {
			return err
		}
		unsynced[p.at.Pack] = true
	}
	return nil
}
