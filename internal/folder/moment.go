package folder

import (
	"fmt"
	"time"

	"github.com/movefs/movefs/internal/chunk"
)

// Reach is the moments at which this device knows what it showed.
type Reach struct {
	From, To Time
	// Expires is set if From moves along, as the device keeps history only for so long.
	Expires bool
}

// Earliest returns a moment near From that will be within reach for a while yet. It is a
// whole second, unless the reach is shorter than that.
func (r Reach) Earliest() time.Time {
	from := r.From
	if r.Expires {
		from += min(Time(time.Minute), (r.To-r.From)/2)
	}
	return min(from-from%Time(time.Second)+Time(time.Second), r.To).Std()
}

// NearestTime is TimeOf for any time, such as one that a person has typed.
func NearestTime(t time.Time) Time { return Time(t.Sub(time.Unix(0, 0))) }

// Timeline shows a folder as it was.
type Timeline interface {
	Reach() Reach
	// At returns the folder as it was at a moment, or an OutOfReach.
	At(moment Time) (Past, error)
}

// Past is the shared part of a folder as it was at a moment, without its trash. Once that
// is out of reach, its methods return an OutOfReach.
type Past interface {
	Lookup(dir NodeID, name string) (Attr, error)
	Resolve(path string) (Attr, error)
	Stat(id NodeID) (Attr, error)
	List(dir NodeID, after Cursor, limit int) ([]DirEntry, error)
	// Names is List with entries that may be bare.
	Names(dir NodeID, after Cursor, limit int) ([]DirEntry, error)
	Parent(dir NodeID) (NodeID, error)
	// Path returns "" if it is unknown.
	Path(id NodeID) string
	Xattr(id NodeID, name string) ([]byte, error)
	Xattrs(id NodeID) ([]string, error)
}

// Check returns an OutOfReach unless r has the moment.
func (r Reach) Check(moment Time) error {
	if moment < r.From || moment > r.To {
		return OutOfReach{moment, r}
	}
	return nil
}

// OutOfReach says that a moment is in the future, or too long ago.
type OutOfReach struct {
	Moment Time
	Reach  Reach
}

func (o OutOfReach) Error() string {
	return fmt.Sprintf("this device knows nothing of %s", o.Moment.Std().Format(time.RFC3339))
}

// Shown is a version that this device once showed, and keeps for going back.
type Shown struct {
	File    NodeID
	Version Stamp
	Content chunk.Ref
	From    Time
	// Until has the end of each state of the file that had the version, in order.
	Until []Time
}

// Lasted returns for how long the version was shown.
func (s Shown) Lasted() time.Duration { return time.Duration(s.Until[len(s.Until)-1] - s.From) }

// Difference says how one thing has changed since a past moment.
type Difference struct {
	// Was is its path then, or "" if it has been added since.
	Was string
	// Is is its path now, or "" if it has been deleted.
	Is   string
	Kind Kind
	// Moved is set if it has another name or directory. Its path changes with theirs too.
	Moved, Rewritten, Altered bool
	// Content is what it had then, if a rewind would need that.
	Content chunk.Ref
}

// Skipped is something that a rewind has left as it is.
type Skipped struct {
	Path  string
	Cause error
}

// Why a rewind leaves something as it is.
const (
	ErrLocalThere       Refusal = "a local file has its name"
	ErrChangedMeanwhile Refusal = "it has changed meanwhile"
	ErrNoDirectory      Refusal = "its directory could not be brought back"
)

// NotThen says that nothing had a path at a past moment.
type NotThen struct {
	// Was is the path that what is there now had then, or "".
	Was string
}

func (NotThen) Error() string { return "nothing was there then" }
