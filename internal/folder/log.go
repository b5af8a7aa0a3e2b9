package folder

import "time"

// LogQuery asks for some of the events in a device's log.
type LogQuery struct {
	// Since, unless zero, leaves out the events before it.
	Since time.Time
	// Only, unless empty, leaves out the events that are not at or below this path.
	Only string
	// Limit is how many of the latest events to begin with.
	Limit int
	// Follow asks for new events too, as they come.
	Follow bool
}

// Matches reports whether q asks for e. A move is at both its ends, and a catch-up,
// which does not say what changed, is everywhere.
func (q LogQuery) Matches(e Event) bool {
	_, from := CutDir(e.Path, q.Only)
	_, to := CutDir(e.To, q.Only)
	return !e.Time.Before(q.Since) && (q.Only == "" || from || to || e.Action == CaughtUp)
}

// LogPage is some events of a log, oldest first.
type LogPage struct {
	Events []Event
	// Begins is the time of the log's first event, if the query went back that far.
	Begins time.Time
}
