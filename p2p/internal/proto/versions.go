package proto

import "fmt"

// Versions is the range of protocol versions that a build speaks.
type Versions struct{ Oldest, Newest uint64 }

// Spoken returns this build's versions.
func Spoken() Versions { return Versions{Oldest: 1, Newest: 1} }

// VersionError says that two devices share no protocol version.
type VersionError struct {
	Device       string
	Ours, Theirs Versions
}

func (e *VersionError) Error() string {
	outdated := e.Device
	if e.Theirs.Newest > e.Ours.Newest {
		outdated = "this device"
	}
	return fmt.Sprintf("%s speaks version %d of the movefs protocol and this device version %d: upgrade movefs on %s",
		e.Device, e.Theirs.Newest, e.Ours.Newest, outdated)
}

// Check returns a *VersionError unless v overlaps the versions of device.
func (v Versions) Check(device string, theirs Versions) error {
	if theirs.Oldest > v.Newest || theirs.Newest < v.Oldest {
		return &VersionError{Device: device, Ours: v, Theirs: theirs}
	}
	return nil
}
