package record

import (
	"cmp"
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// Inodes keeps inode numbers right on a device where an inode has passed from one
// file to another, as the old one does in a save. An inode is known by an ID: that of
// its file, or the Inode of a version.
type Inodes struct {
	// The inode Heir is shown with the number of Inherited.
	Heir, Inherited folder.NodeID
	// GivenAway are the latest inodes that have gone to other files. A concurrent edit
	// can bring one back, and must then have another number, or diff and cp would take
	// the two files for one.
	GivenAway []folder.NodeID
}

const maxGivenAway = 16

func (x *File) inodeOf(v *Version) folder.NodeID {
	if v == nil {
		return x.ID
	}
	return cmp.Or(v.Inode, x.ID)
}

// Inode returns the ID of which this device makes the inode number of a version. For
// a directory v is nil.
func (x *File) Inode(v *Version) folder.NodeID {
	switch id := x.inodeOf(v); {
	case slices.Contains(x.Inodes.GivenAway, id):
		return folder.NodeID{Time: ^id.Time, Origin: id.Origin}
	case id == x.Inodes.Heir:
		return x.Inodes.Inherited
	default:
		return id
	}
}

// Welcome precedes a version with an inode that x may once have given away.
func (x *File) Welcome(inode folder.NodeID) {
	x.Inodes.GivenAway = slices.DeleteFunc(x.Inodes.GivenAway, func(id folder.NodeID) bool { return id == inode })
}

// GiveAway returns what Inode does, and has x show v under another number from now on.
func (x *File) GiveAway(v *Version) folder.NodeID {
	shown, given := x.Inode(v), x.Inodes.GivenAway
	x.Inodes.GivenAway = slices.Concat(given[max(0, len(given)+1-maxGivenAway):], []folder.NodeID{x.inodeOf(v)})
	return shown
}
