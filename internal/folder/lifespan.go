package folder

import (
	"time"

	"github.com/movefs/movefs/internal/chunk"
)

// Standing says why a device has a version.
type Standing uint8

// The standings of a version.
const (
	// InUse is a version that the folder or _conflicts shows, or will once it has arrived.
	InUse Standing = iota
	// LastOfDeleted is the last version of a deleted file.
	LastOfDeleted
	// Replaced is a version in a file's history.
	Replaced
	// Leftover is the version of a file that no name or trash shows, and whose record only
	// waits for every member to see that. Each save by rename leaves one: its temporary file.
	Leftover
	// OnceShown is a version that only the log for going back still has, such as an amended one.
	OnceShown
)

// Indefinite is the length of a Lifespan that has not ended, or whose end is unknown.
const Indefinite time.Duration = 1<<63 - 1

// Lifespan is a version of a file, and for how long it was current.
type Lifespan struct {
	File     NodeID
	Version  Stamp
	Content  chunk.Ref
	Standing Standing
	// Lasted errs on the long side.
	Lasted time.Duration
	// Earlier, unless zero, is the replaced version whose end is known from this one's start.
	Earlier Stamp
	// Shown is set if the log for going back keeps the content too.
	Shown *Shown
}
