package content

import (
	"errors"
	"syscall"
)

// RoomMaker frees room on a full disk. It may call Mark.
type RoomMaker interface {
	// MakeRoom returns once some bytes fit besides the store's reserve, or cannot be
	// made to, and reports which.
	MakeRoom(bytes int64) bool
}

// SetRoomMaker says who makes room. Without one a full disk fails a change at once.
func (l *Library) SetRoomMaker(maker RoomMaker) { l.roomMaker.Store(&maker) }

// MakeRoom is that of the RoomMaker.
func (l *Library) MakeRoom(bytes int64) bool {
	maker := l.roomMaker.Load()
	return maker != nil && (*maker).MakeRoom(bytes)
}

// withRoom runs a change of f, and repeats it after room has been made if the disk was
// full. It waits between two tries and not inside one, because Mark needs the File's
// lock and waits for its batches.
func (f *File) withRoom(change func() error) error {
	// Other writers may take the room first, but each time they must fill a whole margin.
	const maxTries = 8
	err := change()
	for try, made := 0, true; try < maxTries && made && errors.Is(err, syscall.ENOSPC); try++ {
		// What a failed try has stored is collected with the rest. So if the usual margin
		// was too little, all that is in memory must fit at once.
		var bytes int64
		if try > 0 {
			bytes = f.unstored()
		}
		made = f.library.MakeRoom(bytes)
		err = change()
	}
	return err
}

func (f *File) unstored() int64 {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return f.pieces.buffered
}
