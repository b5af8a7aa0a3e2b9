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
}

// Add puts later news after n.
func (n *News) Add(more News) {
	n.Changes.Names = append(n.Changes.Names, more.Changes.Names...)
	n.Changes.Files = append(n.Changes.Files, more.Changes.Files...)
	n.Events = append(n.Events, more.Events...)
	n.Vector, n.Live, n.Facts = n.Vector || more.Vector, n.Live || more.Live, n.Facts || more.Facts
	n.Wants, n.AckDue = n.Wants || more.Wants, n.AckDue || more.AckDue
}

// Changes lists what a cache of the folder must drop.
type Changes struct {
	Names []Name   // now name another file, or none; so Dir's listing and times changed too
	Files []NodeID // may have other attributes or show another version
}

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
