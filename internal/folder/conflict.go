package folder

// ConflictKind says what two devices did. The values are stored.
type ConflictKind string

// The kinds of conflict.
const (
	CycleConflict  ConflictKind = "cycle"  // moves that together would make a cycle
	EditConflict   ConflictKind = "edit"   // two edits of one file
	NameConflict   ConflictKind = "name"   // two entries at one name
	DeleteConflict ConflictKind = "delete" // a delete, and work that it had not seen
)

// Conflict describes one name in _conflicts.
type Conflict struct {
	Kind   ConflictKind
	Path   string // where the thing is, or was
	Entry  string // its path in _conflicts
	Device string // made the change that lost
	Time   Time   // of that change
	Note   bool   // Entry is a symlink to Path, where nothing is missing
	IsDir  bool   // the thing is a directory
	Wanted string // where a move that was undone had put it
	Target string // where the directory that it was moved into is now
	Rival  string // made the change that stood, if known

	Covered bool // only on this device, where a local entry has the thing's name
	Placed  bool // the thing lost to nothing: it was put into _conflicts
}

// Keep says how to resolve a conflict.
type Keep uint8

// The ways to resolve a conflict.
const (
	KeepCurrent Keep = iota + 1 // leave the folder as it is
	KeepOther                   // apply the change that lost
	KeepBoth                    // put the other beside the current one
)

// Contested reports whether a kept version or directory of this kind lost to
// something else at its name. The other kinds lost only their place.
func (k ConflictKind) Contested() bool { return k == EditConflict || k == NameConflict }
