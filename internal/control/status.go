package control

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/movefs/movefs/internal/humantext"
)

// List is a slice whose JSON is [] when empty, never null.
type List[T any] []T

// MarshalJSON implements json.Marshaler.
func (l List[T]) MarshalJSON() ([]byte, error) {
	if l == nil {
		return []byte("[]"), nil
	}
	return json.Marshal([]T(l))
}

// Status describes a running device.
type Status struct {
	Name     string `json:"name"`
	ID       string `json:"id"`
	Version  string `json:"version"`
	PID      int    `json:"pid"`
	Mount    string `json:"mount"` // absolute; empty for a replica with no mount
	State    string `json:"state"`
	Log      string `json:"log"`
	Paused   bool   `json:"paused"`
	OnDemand bool   `json:"on_demand"`
	// Level is the highest level of the protocol that this device speaks, and
	// FolderLevel the one that every member must.
	Level       uint64 `json:"level"`
	FolderLevel uint64 `json:"folder_level"`

	BytesSent     int64        `json:"bytes_sent"`
	BytesReceived int64        `json:"bytes_received"`
	Listen        List[string] `json:"listen"`
	// Peers are the other current members.
	Peers List[Device] `json:"peers"`
	// Removed are the former members.
	Removed List[Device] `json:"removed"`

	Conflicts int      `json:"conflicts"`
	Transfer  Transfer `json:"transfer"`
	// OnlyHere is the content that no other full replica is known to have.
	OnlyHere Amount `json:"only_here"`
	// Counting is set while OnlyHere and each peer's Needs are older than the
	// folder, as in a large one that is changing.
	Counting bool `json:"counting"`
	Disk     Disk `json:"disk"`
	// GaveWay is the history that this device has dropped early, for want of room.
	GaveWay GaveWay `json:"gave_way"`
	// Pins are the paths whose content an on-demand device keeps.
	Pins     List[string]  `json:"pins"`
	Problems List[Problem] `json:"problems"`
}

// Has reports whether there is a problem of this kind.
func (s Status) Has(kind ProblemKind) bool {
	return slices.ContainsFunc(s.Problems, func(p Problem) bool { return p.Kind == kind })
}

// StoreFailed reports whether the store fails for another reason than a full disk.
func (s Status) StoreFailed() bool { return s.Has(StoreDamaged) || s.Has(StoreFailed) }

// Online reports whether any other member is connected.
func (s Status) Online() bool {
	return slices.ContainsFunc(s.Peers, func(d Device) bool { return d.Connected })
}

// Device is a member of the folder, as this device sees it.
type Device struct {
	Name      string `json:"name"` // unique in the folder
	ID        string `json:"id"`
	Self      bool   `json:"self"`
	Connected bool   `json:"connected"`
	Relayed   bool   `json:"relayed"`
	OnDemand  bool   `json:"on_demand"`
	Removed   bool   `json:"removed"`
	// Level is the highest level of the protocol that it is known to speak.
	Level uint64 `json:"level"`
	// Behind is set while the device lacks changes that this one has.
	Behind bool `json:"behind"`
	// Needs is the content that the device has yet to fetch: everything, or on
	// demand what it has pinned.
	Needs    Amount    `json:"needs"`
	LastSeen time.Time `json:"last_seen,omitzero"`
	// ClockOffset is how many seconds its clock is ahead of this device's.
	ClockOffset float64 `json:"clock_offset"`
	// SendRate and ReceiveRate are bytes a second, to it and from it.
	SendRate    int64 `json:"send_rate"`
	ReceiveRate int64 `json:"receive_rate"`
}

// Amount is some content. Each different version of a file counts, with its size.
type Amount struct {
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
}

func (a Amount) String() string {
	return humantext.Bytes(a.Bytes) + " in " + humantext.Count(a.Files, "file")
}

// Transfer is the content that this device wants and does not have yet.
type Transfer struct {
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
	// TotalBytes is Bytes plus what has arrived since nothing was last left, so
	// 1 - Bytes/TotalBytes is the progress. Both are 0 when idle.
	TotalBytes int64 `json:"total_bytes"`
	// Unavailable counts the Files that no reachable member has.
	Unavailable int `json:"unavailable"`
	// Rate is the bytes a second arriving from all members.
	Rate int64 `json:"rate"`
}

// Disk is the use of the disk that holds the state, in bytes.
type Disk struct {
	Used  uint64 `json:"used"`
	Free  uint64 `json:"free"`
	Total uint64 `json:"total"`
	// Cached and CacheLimit concern the unpinned content of an on-demand device.
	Cached     int64 `json:"cached"`
	CacheLimit int64 `json:"cache_limit"`
	Full       bool  `json:"full"`
}

// GaveWay sums up old versions that went before their time. It is zero again once the
// last of them would have expired.
type GaveWay struct {
	Versions int   `json:"versions"`
	Bytes    int64 `json:"bytes"`
	// First and Last are when some went.
	First time.Time `json:"first,omitzero"`
	Last  time.Time `json:"last,omitzero"`
	// Longest is for how many seconds any of them was current.
	Longest float64 `json:"longest"`
	// RewindFrom, unless zero, is the moment before which the log for going back gave way too.
	RewindFrom time.Time `json:"rewind_from,omitzero"`
}

// ProblemKind classifies a Problem for scripts.
type ProblemKind string

// The kinds of problem.
const (
	DiskFull       ProblemKind = "disk_full"
	StoreDamaged   ProblemKind = "store_damaged"
	StoreFailed    ProblemKind = "store_failed" // any other reason that the state cannot be read or written
	OnlyCopy       ProblemKind = "only_copy"
	Revoked        ProblemKind = "removed"
	SpaceHeld      ProblemKind = "space_held"
	ContentMissing ProblemKind = "content_missing"
	DeviceFault    ProblemKind = "device"       // a clone, a clock far off, another version
	IgnoreRules    ProblemKind = "ignore_rules" // a line or a file of them cannot be used
	NameCovered    ProblemKind = "name_covered" // a local entry has the name of a shared one
)

// Problem is something that a person should know about.
type Problem struct {
	Kind ProblemKind `json:"kind"`
	// Message says what is wrong and what to do about it.
	Message string `json:"message"`
}

// Invite lets one device join.
type Invite struct {
	Text    string    `json:"invite"`
	Command string    `json:"command"` // the line to paste on the other machine
	Expires time.Time `json:"expires"`
}

// DefaultInviteLifetime is how long an invite works unless a person says otherwise.
const DefaultInviteLifetime = 24 * time.Hour

// Collected is the result of reclaiming space.
type Collected struct {
	FreedBytes int64 `json:"freed_bytes"`
	Records    int   `json:"records"`
	// HeldBy names the members whose absence keeps more from being reclaimed.
	HeldBy List[string] `json:"held_by"`
}

// Progress is how far a check or a copy has come. Total is 0 if it is not known.
type Progress struct {
	Done, Total int64
}

// Copied is the result of copying a tree into or out of a folder.
type Copied struct {
	Files int // everything but directories
	Bytes int64
	// Failures name what was left out, and why.
	Failures []string
}

// CheckReport is what a check found, in sentences that name files.
type CheckReport struct {
	Problems List[string] `json:"problems"` // still there
	Repaired List[string] `json:"repaired"`
}
