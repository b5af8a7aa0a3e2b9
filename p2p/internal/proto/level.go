package proto

import "fmt"

// Level is a version of the protocol and of what members replicate. It rises
// only for something that every member of a folder must understand. Messages
// for people call it the version of the protocol.
type Level uint64

// FirstLevel is that of the first release. A folder or a device that names no
// level has this one.
const FirstLevel Level = 1

// Versions is the range of levels that a device accepts.
type Versions struct{ Oldest, Newest Level }

// Spoken returns the levels that this build speaks.
func Spoken() Versions { return Versions{Oldest: FirstLevel, Newest: FirstLevel} }

// In returns the levels that a device accepts in a folder of the given level.
// The range is empty if the folder is too new for the device.
func (v Versions) In(folder Level) Versions { return Versions{max(v.Oldest, folder), v.Newest} }

// Check returns a *VersionError unless v has a level in common with the range of device.
func (v Versions) Check(device string, theirs Versions) error {
	if max(v.Oldest, theirs.Oldest) > min(v.Newest, theirs.Newest) {
		return &VersionError{Device: device, Ours: v, Theirs: theirs}
	}
	return nil
}

// CheckFolder returns a *VersionError if a folder's level is too high for v.
func (v Versions) CheckFolder(folder Level) error {
	return v.Check(theFolder, Versions{folder, max(folder, v.Newest)})
}

const theFolder = "the folder"

// VersionError says that two devices have no level in common.
type VersionError struct {
	Device       string
	Ours, Theirs Versions
}

func (e *VersionError) Error() string {
	other, theirs := e.Device, e.Theirs.Newest
	if needed := max(e.Ours.Oldest, e.Theirs.Oldest); needed > max(e.Ours.Newest, theirs) {
		other, theirs = theFolder, needed // both devices are too old for it
	}
	outdated := other
	if theirs > e.Ours.Newest {
		outdated = "this device"
	}
	return fmt.Sprintf("%s speaks version %d of the movefs protocol and this device version %d: upgrade movefs on %s",
		other, theirs, e.Ours.Newest, outdated)
}

// ranged is a message of package pb that carries a range of levels.
type ranged interface {
	GetOldest() uint64
	GetNewest() uint64
}

func decodeVersions(in ranged) Versions {
	return Versions{Level(in.GetOldest()), Level(in.GetNewest())}
}
