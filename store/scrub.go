package store

import (
	"context"
	"encoding/binary"
	"os"
	"path/filepath"
	"time"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/store/internal/disk"
)

// scrubFile holds how far the scrub has got, so that a device which is seldom on
// for long still gets through all of it.
const scrubFile = "scrub"

const (
	// A round of the scrub reads the chunks whose IDs start with one byte. With a
	// round every scrubInterval, each chunk is read about every three weeks.
	scrubInterval = 2 * time.Hour
	// tableRounds is how many rounds share one check of the database.
	tableRounds = 12
	// scrubDelay keeps the scrub away from the work that follows a start.
	scrubDelay = 10 * time.Minute
	// scrubRest is how many times as long as it has read the scrub then sleeps.
	scrubRest = 20
)

// scrubState is the next round, and when the one before it ended.
type scrubState struct {
	round uint64
	ended time.Time
}

func (s *Store) loadScrub() scrubState {
	data, _ := os.ReadFile(filepath.Join(s.dir, scrubFile)) // without it the scrub starts over
	if len(data) != 16 {
		return scrubState{}
	}
	return scrubState{binary.LittleEndian.Uint64(data), time.Unix(int64(binary.LittleEndian.Uint64(data[8:])), 0)}
}

func (s *Store) saveScrub(state scrubState) {
	data := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(nil, state.round), uint64(state.ended.Unix()))
	_ = disk.WriteFile(s.fs, filepath.Join(s.dir, scrubFile), data) // at worst a round is done twice
}

// Scrub slowly reads the database and all chunks from the disk, over and over,
// until ctx ends. It marks damaged chunks and passes them to found. Damage to the
// database stops the store from writing, as when a read finds it. Cancel it
// before Close.
func (s *Store) Scrub(ctx context.Context, found func(damaged []chunk.ID)) {
	state := s.loadScrub()
	wait := min(max(time.Until(state.ended.Add(scrubInterval)), scrubDelay), scrubInterval)
	for ; pause(ctx, wait); wait = scrubInterval {
		damaged, err := s.scrubRound(ctx, state.round)
		if len(damaged) > 0 {
			found(damaged)
		}
		if err == nil {
			state = scrubState{state.round + 1, time.Now()}
			s.saveScrub(state)
		} else if ctx.Err() == nil {
			s.logger.Warn("the scrub failed, and will be tried again", "error", err)
		}
	}
}

func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

func (s *Store) scrubRound(ctx context.Context, round uint64) (damaged []chunk.ID, err error) {
	started := time.Now()
	rest := func(int64) {
		const burst = 20 * time.Millisecond
		if worked := time.Since(started); worked > burst {
			pause(ctx, scrubRest*min(worked, time.Second)) // the machine may have slept
			started = time.Now()
		}
	}
	if round%tableRounds == 0 {
		if err := s.db.Scrub(ctx, rest); err != nil {
			return nil, err
		}
	}
	var chunks []placement
	err = s.index.eachWith([]byte{byte(round)}, func(id chunk.ID, at location) error {
		chunks = append(chunks, placement{id, at})
		return nil
	})
	if err != nil {
		return nil, err
	}
	return s.verifyChunks(ctx, chunks, func(p placement) {
		rest(0)
		s.evict(p.at)
	})
}
