package folder

import (
	"strings"
	"time"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/internal/chunk"
)

// NodeID names an entry or a file. A directory's entry and file share one.
type NodeID = crdt.NodeID

// Stamp orders changes, and names a move or a version.
type Stamp = crdt.Stamp

// Time is a wall-clock time in nanoseconds since 1970. It orders nothing.
type Time int64

// TimeOf converts t, which must lie between the years 1678 and 2262.
func TimeOf(t time.Time) Time { return Time(t.UnixNano()) }

// Std converts t for use with package time.
func (t Time) Std() time.Time { return time.Unix(0, int64(t)) }

// Kind is a file's type. The values are stored.
type Kind uint8

// The kinds of file.
const (
	Regular Kind = iota + 1
	Directory
	Symlink
	FIFO
	Socket
	CharDevice
	BlockDevice
)

// Attr is what the folder shows of a file.
type Attr struct {
	ID    NodeID // shared by all hard links
	Inode uint64 // the same after a restart
	Kind  Kind
	Mode  uint32 // permission bits, with setuid, setgid and sticky
	UID   uint32
	GID   uint32
	Links uint32 // 0 once deleted
	Rdev  uint32

	Version Stamp     // the version shown
	Content chunk.Ref // of a regular file
	Target  string    // of a symlink

	ATime, MTime, CTime Time

	// Volatile is set on _conflicts, .trash and the items that only they show.
	// No Changes announce these, so neither the item, its name nor a name
	// inside it may be cached.
	Volatile bool
	// ReadOnly is set on everything in .trash.
	ReadOnly bool
	// Unowned is set on what nobody made: _conflicts, notes, .trash and its
	// directories, and the root until its owner is first set.
	Unowned bool
}

// DirEntry is one name in a listing.
type DirEntry struct {
	Name string
	Attr Attr
	// Local is set if the name stays on this device. Its file may have shared ones too.
	Local bool
	// Bare is set if Attr has only an ID, a kind and an inode number.
	Bare bool
	// Cursor continues the listing after this name.
	Cursor Cursor
}

// Cursor is a position in a listing that stays valid while the directory
// changes. The zero Cursor is the start.
type Cursor string

// NewFile describes a file to create. A regular file starts empty.
type NewFile struct {
	Kind     Kind
	Mode     uint32
	UID, GID uint32
	Rdev     uint32
	Target   string
	// Local keeps the file on this device, whatever the rules say of its name.
	Local bool
	By    Caller
}

// Made is what a call that gives a name returns: the file, and what else it did.
type Made struct {
	Attr
	Outcome Outcome
}

// Check refuses a file that cannot be made.
func (n NewFile) Check() error {
	switch {
	case len(n.Target) > MaxTargetBytes:
		return ErrNameTooLong
	case n.Kind < Regular || n.Kind > BlockDevice, (n.Kind == Symlink) != (n.Target != ""), strings.Contains(n.Target, "\x00"):
		return ErrInvalid
	}
	return nil
}

// AttrChange sets the attributes that are not nil.
type AttrChange struct {
	Mode, UID, GID *uint32
	ATime, MTime   *Time
}

// Edit is new content for a regular file.
type Edit struct {
	// Base is the version that the writer saw and replaces.
	Base Stamp
	// Amend is set when the same open made Base, which then stays out of the history.
	Amend   bool
	Content chunk.Ref
	MTime   Time
	// CTime is when the file was last written or changed; zero means now.
	CTime Time
}

// Sweep tells one process from another, so that a whole rm -r can be restored without
// what was deleted before it, and the steps of a save are recognised. Zero is unknown.
type Sweep uint32

// Held tells which version of a file the caller's user sees, where that is not
// the one that the folder shows: a mount keeps a file that is open for writing at
// its version, whatever arrives. It returns the zero Stamp for any other file. A
// delete or a save replaces only what the user saw. A nil Held holds nothing.
type Held func(file NodeID) Stamp

// Caller describes who asks for a change of names.
type Caller struct {
	Sweep Sweep
	Held  Held
	// Refreshes, for a rename over a file, is a version of that file from which the
	// new one differs only in cached data. Such a save gives way to any real change.
	Refreshes Stamp
}

// RenameMode says what a rename does about an entry at the new name.
type RenameMode uint8

// The modes of rename(2).
const (
	Replace RenameMode = iota
	NoReplace
	Exchange
)

// XattrMode says whether an extended attribute must exist already.
type XattrMode uint8

// The modes of setxattr(2).
const (
	XattrAny XattrMode = iota
	XattrCreate
	XattrReplace
)

// Outcome says what a change of names did to inodes, which may be open.
type Outcome struct {
	// Unlinked are the files whose inodes lost their last names. Their open handles
	// keep working but must publish nothing.
	Unlinked []NodeID
	// Heirs apply after Unlinked, one after the other.
	Heirs []Heir
	// Saved, if not zero, is the file of which the change was a save.
	Saved NodeID
}

// Heir says that the inode of one file stands for another from now on. That comes of
// a save, and of crossing the line between local and shared.
type Heir struct {
	From, To NodeID
	Version  Stamp // of To, with the bytes that the inode had; zero for a directory
}

// Name is a name in a directory.
type Name struct {
	Dir  NodeID
	Name string
}
