package folder

import "time"

// News is what has happened in a folder since it was last asked.
type News struct {
	Changes Changes
	Events  []Event
	Vector  bool // the vector grew
	Live    bool // there are local changes to send
	Facts   bool // a fact that a caller can set changed
	Wants   bool // there is a new Want
	AckDue  bool // there are deletes to acknowledge
	Local   bool // a local file changed
}

// Add puts later news after n.
func (n *News) Add(more News) {
	n.Changes.Names = append(n.Changes.Names, more.Changes.Names...)
	n.Changes.Files = append(n.Changes.Files, more.Changes.Files...)
	n.Changes.Effects = append(n.Changes.Effects, more.Changes.Effects...)
	n.Events = append(n.Events, more.Events...)
	n.Vector, n.Live, n.Facts = n.Vector || more.Vector, n.Live || more.Live, n.Facts || more.Facts
	n.Wants, n.AckDue, n.Local = n.Wants || more.Wants, n.AckDue || more.AckDue, n.Local || more.Local
}

// Changes lists what a cache of the folder must drop.
type Changes struct {
	Names []Name   // now name another file, or none; so Dir's listing and times changed too
	Files []NodeID // may have other attributes or show another version
	// Effects says what happened, in an order in which system calls could have done it.
	Effects []Effect
}

// Effect is a change as a program that watches a directory or a file would hear of it.
type Effect struct {
	Verb Verb
	Kind Kind
	File NodeID
	At   Name // zero for the root
	From Name // of a file that was Renamed
}

// Verb says what an Effect did.
type Verb uint8

// The verbs.
const (
	Appeared Verb = iota + 1
	Vanished
	Renamed
	Rewritten // it shows another version
	Altered   // its mode, owner, times or extended attributes changed
)

// Watchable reports whether some program may be watching a file or a directory.
// It is called during commits, so it must be quick and must not call back.
type Watchable func(NodeID) bool

// Event is one change, as people and watchers see it.
type Event struct {
	Time   time.Time `json:"time"`
	Device string    `json:"device"`
	Action Action    `json:"action"`
	Path   string    `json:"path"`
	To     string    `json:"to,omitempty"` // where a move put it
}

// Action says what an Event did.
type Action string

// The actions.
const (
	Created  Action = "create"
	Edited   Action = "edit"
	Changed  Action = "attr" // mode, owner, times or extended attributes
	Moved    Action = "move"
	Deleted  Action = "delete"
	Revived  Action = "restore"
	Undone   Action = "undo" // the device's move or delete was taken back
	Purged   Action = "purge"
	CaughtUp Action = "catch-up" // more changes than are worth listing; look at everything
)
