package replica

import (
	"errors"
	"slices"
	"syscall"
	"time"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
)

// RoomMaker frees room on a full disk. It may call the replica.
type RoomMaker interface {
	// MakeRoom returns once some bytes fit besides the store's reserve, or cannot be
	// made to, and reports which.
	MakeRoom(bytes int64) bool
	// WantRoom has room made in the background. It does not block.
	WantRoom()
}

// Space is what the replica does about a disk that is running low.
type Space struct{ r *Replica }

// Space returns those calls.
func (r *Replica) Space() Space { return Space{r} }

// SetMaker says who makes room. Without one a full disk refuses changes at once.
func (s Space) SetMaker(maker RoomMaker) { s.r.roomMaker.Store(&maker) }

// await returns what check does, which is asked again once room has been made for some
// bytes. The caller must not hold the replica's lock.
func (s Space) await(bytes int64, check func() error) error {
	// Other writers may take the room first, but each time they must fill a whole margin.
	const maxTries = 8
	err := check()
	for try, made := 0, true; try < maxTries && made && errors.Is(err, syscall.ENOSPC); try++ {
		maker := s.r.roomMaker.Load()
		made = maker != nil && (*maker).MakeRoom(bytes)
		err = check()
	}
	return err
}

// forSmallChange lets a change use the first half of the store's reserve.
// The second is for deleting.
func (s Space) forSmallChange() error {
	err := s.r.store.Room()
	if err != nil {
		if usage := s.r.store.Usage(); usage.Free > usage.Reserve/2 {
			return nil
		}
	}
	return err
}

// later passes on err, and has room made if that is what is lacking. It is for changes
// from other devices, which come again, and behind which a receipt may be waiting.
func (s Space) later(err error) error {
	if maker := s.r.roomMaker.Load(); maker != nil && errors.Is(err, syscall.ENOSPC) {
		(*maker).WantRoom()
	}
	return err
}

// Keep returns how long old versions last while there is room.
func (s Space) Keep() time.Duration { return s.r.options.Keep }

// Lifespans visits every version that keeps content or a record here, as of one moment.
// It does not hold the replica's lock.
func (s Space) Lifespans(visit func(folder.Lifespan) error) error {
	state, err := s.r.snapshot()
	if err != nil {
		return err
	}
	defer state.Close()
	if s.r.options.OnDemand { // its log keeps no content
		return engine.Lifespans(state, visit)
	}
	return engine.LifespansWithLog(state, visit)
}

// GiveUp drops versions that no file shows from this device. It works on a full disk.
func (s Space) GiveUp(versions []folder.Lifespan) error {
	const perChange = 512
	if s.r.Mending().Pending() {
		return errors.New("no version is dropped until the damaged records are mended")
	}
	for page := range slices.Chunk(versions, perChange) {
		err := s.r.do(func() error {
			if err := s.r.staging.finish(); err != nil {
				return err
			}
			return s.r.folder.GiveUp(page)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// LogMidpoint returns the moment before which the Timeline must forget to shrink by half,
// but to no fewer bytes than floor. It returns 0 if its log is no larger than that.
func (s Space) LogMidpoint(floor int64) (folder.Time, error) {
	state, err := s.r.snapshot()
	if err != nil {
		return 0, err
	}
	defer state.Close()
	return engine.LogMidpoint(state, floor)
}

// Search is engine.Search, as of one moment. It does not hold the replica's lock.
func (s Space) Search(path string, visit func(folder.Found) error) error {
	state, err := s.r.snapshot()
	if err != nil {
		return err
	}
	defer state.Close()
	return engine.Search(state, s.r.folderConfig(), path, visit)
}
