package view

import (
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
)

// maxDeparted is how many files can be saved in turn in one directory, each by way of a
// new file, and still cost only their differences.
const maxDeparted = 4

// sharedContent returns the version that n shows, if that has bytes and members may have them.
func (n *inode) sharedContent() (ref chunk.Ref, shared bool) {
	if n == nil {
		return chunk.Ref{}, false
	}
	return n.shown.content, n.shown.content.Stored() && !folder.IsLocal(n.id)
}

// followEarlier tells the content of n, which is open, what it is likely to become an edit
// of. An empty file may be a save under way, whose name shows only once it is written.
func (n *inode) followEarlier() {
	if ref, shared := n.sharedContent(); shared {
		n.open.file.Follow(ref)
	} else if len(n.names) > 0 && !n.shown.content.Stored() {
		n.open.file.Follow(n.names[0].dir.dir.departed...)
	}
}

// noteDeparture records that n, which may be nil, was renamed or unlinked in the directory
// of d. Every way to save by a new file does that to the old version or to the new one.
func (d dentry) noteDeparture(n *inode) {
	if ref, shared := n.sharedContent(); shared {
		others := d.departedBut(ref)
		d.dir.dir.departed = slices.Insert(others[:min(len(others), maxDeparted-1)], 0, ref)
	}
}

// forgetDeparture records that a rename in the directory of d has replaced n, which may be nil.
func (d dentry) forgetDeparture(n *inode) {
	if ref, shared := n.sharedContent(); shared {
		d.dir.dir.departed = d.departedBut(ref)
	}
}

// departedBut returns a new slice, since open files hold the old one.
func (d dentry) departedBut(ref chunk.Ref) []chunk.Ref {
	return slices.DeleteFunc(slices.Clone(d.dir.dir.departed), func(other chunk.Ref) bool { return other == ref })
}
