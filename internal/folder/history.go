package folder

import "github.com/movefs/movefs/internal/chunk"

// Revision is one version in a file's history.
type Revision struct {
	Version Stamp
	Device  string
	Time    Time
	Content chunk.Ref
	Current bool // the one that the path shows now
}

// Trashed describes a deleted entry.
type Trashed struct {
	Path   string // where it was
	Entry  string // its path in .trash
	Kind   Kind
	Size   int64
	Device string // deleted it
	Time   Time
	Cursor Cursor
}

// Restored says what a restore did.
type Restored struct {
	Entries int // brought back
	Left    int // deleted earlier at or below the path, and still in the trash
}

// Reclaiming says what may be reclaimed.
type Reclaiming struct {
	Members []DeviceID
	// Before is when trash and history must have reached this device to be dropped.
	Before Time
}

// Reclaimed says what reclaiming did.
type Reclaimed struct {
	Records int
	HeldBy  []DeviceID // members that have not acknowledged something that is due
}
