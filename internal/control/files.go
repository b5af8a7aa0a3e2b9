package control

import "time"

// ConflictKind says what two devices did.
type ConflictKind string

// The kinds of conflict.
const (
	Cycle  ConflictKind = "cycle"  // crossed moves; the later was undone
	Edit   ConflictKind = "edit"   // both edited one file
	Name   ConflictKind = "name"   // both put something at one name
	Delete ConflictKind = "delete" // one deleted what another worked on
)

// Conflict is one entry of _conflicts.
type Conflict struct {
	Kind   ConflictKind `json:"kind"`
	Path   string       `json:"path"`   // where the thing is, or was
	Entry  string       `json:"entry"`  // "_conflicts/…"
	Device string       `json:"device"` // made the change that lost
	Time   time.Time    `json:"time"`
	// Note is set if Entry is only a symlink to Path, and not the thing itself.
	Note  bool `json:"note"`
	IsDir bool `json:"is_dir"`
	// Wanted is where the undone move of a cycle put it.
	Wanted string `json:"wanted,omitempty"`
	// Target is where the directory that it was moved into is now.
	Target string `json:"target,omitempty"`
	// Rival is the device whose change stood, if that is known.
	Rival string `json:"rival,omitempty"`
	// Covered is set if a local entry has the thing's name. Only this device lists it.
	Covered bool `json:"covered,omitempty"`
	// Placed is set if the thing lost to nothing: a person put it into _conflicts.
	Placed bool `json:"placed,omitempty"`
	// Summary says what happened in a sentence or two.
	Summary string `json:"summary"`
	// Choices are the ways to resolve it, the one that loses nothing first.
	Choices List[Choice] `json:"choices"`
}

// Keep says which side of a conflict stays.
type Keep string

// The ways to resolve a conflict.
const (
	KeepCurrent Keep = "current"
	KeepOther   Keep = "other"
	KeepBoth    Keep = "both"
)

// Valid reports whether k is one of the ways to resolve a conflict.
func (k Keep) Valid() bool { return k == KeepCurrent || k == KeepOther || k == KeepBoth }

// Choice is one way to resolve a conflict.
type Choice struct {
	Keep   Keep   `json:"keep"`
	Effect string `json:"effect"` // such as "keep both, side by side"
}

// MaxSideBytes is the most text that a Side carries.
const MaxSideBytes = 1 << 20

// Sides are the two things that a conflict of kind Edit or Name is between.
// For other kinds only Conflict says anything.
type Sides struct {
	Conflict Conflict `json:"conflict"`
	Current  Side     `json:"current"` // at Conflict.Path
	Other    Side     `json:"other"`   // at Conflict.Entry
}

// Form says what a Side is, and so whether it can be compared line by line.
type Form string

// The forms of a Side.
const (
	Text        Form = "text"
	Binary      Form = "binary"
	Large       Form = "large" // more than MaxSideBytes
	Unavailable Form = "unavailable"
	Directory   Form = "directory"
	Symlink     Form = "symlink"
	Special     Form = "special"
	Absent      Form = "absent"
)

// Side is one side of a conflict.
type Side struct {
	Path   string    `json:"path"`
	Form   Form      `json:"form"`
	Device string    `json:"device"`
	Time   time.Time `json:"time,omitzero"`
	Size   int64     `json:"size"`
	// Text is the whole content of a Text side, or the target of a Symlink.
	Text string `json:"text"`
}

// Revision is one version of a file.
type Revision struct {
	Version string    `json:"version"`
	Device  string    `json:"device"`
	Time    time.Time `json:"time"`
	Size    int64     `json:"size"`
	Current bool      `json:"current"`
}

// Restored is the result of a restore.
type Restored struct {
	Entries int `json:"entries"`
	// Left counts the things below the path that were deleted earlier and stay
	// in the trash.
	Left int `json:"left"`
}

// Trashed is a deleted thing.
type Trashed struct {
	Path   string    `json:"path"`  // where it was
	Entry  string    `json:"entry"` // ".trash/…"
	IsDir  bool      `json:"is_dir"`
	Size   int64     `json:"size"`
	Device string    `json:"device"`
	Time   time.Time `json:"time"`
}

// TrashPage is a part of the trash.
type TrashPage struct {
	Items List[Trashed] `json:"items"`
	// Next is opaque ASCII that continues the listing, or empty at its end.
	Next string `json:"next"`
}
