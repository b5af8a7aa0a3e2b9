package view

import (
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/sqlite"
)

// standing says whether an inode is still the one that lookups of its file give.
type standing uint8

const (
	live     standing = iota
	retired           // a lookup of the file gives another inode
	unlinked          // deleted through this mount; what happens to it stays in memory
)

// inode is one of the kernel's inodes. table.mu guards it.
type inode struct {
	node    Node
	id      folder.NodeID
	lookups uint64 // references that the kernel holds
	names   []dentry
	shown   version    // of a regular file
	open    *openFile  // while it has handles or unpublished writes
	dir     *directory // of a directory
	locks   *version   // of git's index, if this is the lock on it

	sideName *dentry // its latest name, if SQLite would give that to a side file

	standing standing
	volatile bool
	inTrash  bool // when it was last looked up
	grown    bool // by another device; the kernel may not know the new size yet
	resized  bool // likewise, by a truncation whose request failed, or by a switch

	moving     bool // to another version, so its attributes must not be cached
	stalePages bool // the kernel may have pages of an earlier version
	staleSize  bool // the kernel has not been given the size of this version
}

func (n *inode) cacheable() bool { return n.standing == live && !n.volatile && !n.moving }

func (n *inode) isDir() bool { return n != nil && n.dir != nil }

// deleted reports whether n, whose file has the attributes a, lost its last name
// after it was looked up.
func (n *inode) deleted(a folder.Attr) bool {
	return n.standing == unlinked || !n.inTrash && nameless(a)
}

// nameless reports whether the file with the attributes a has no name outside the trash.
func nameless(a folder.Attr) bool { return a.Links == 0 || a.ReadOnly }

// show moves n to a version that none of its handles made.
func (n *inode) show(a folder.Attr) {
	n.shown = versionOf(a)
	if n.open != nil {
		n.open.author = 0
	}
}

// switchTo moves n, which has no handles, to a version with other bytes. The kernel
// must not have its attributes cached.
func (n *inode) switchTo(a folder.Attr) {
	n.stalePages, n.resized = true, true
	n.staleSize = n.staleSize || a.Content.Size != n.shown.content.Size
	n.show(a)
}

// version is the published content that an inode shows.
type version struct {
	stamp   folder.Stamp
	content chunk.Ref
	mtime   folder.Time
	number  uint64 // st_ino, which a save by rename replaces
}

func versionOf(a folder.Attr) version {
	return version{stamp: a.Version, content: a.Content, mtime: a.MTime, number: a.Inode}
}

// dentry is a name that the kernel may have cached.
type dentry struct {
	dir  *inode
	name string
}

// directory records what the kernel may have cached of a directory. It may
// record too much, and never too little.
type directory struct {
	children map[string]*inode // nil for a name cached as absent
	absent   int               // how many are nil
	listing  listing
	departed []chunk.Ref // the files last renamed or unlinked here, the latest first
}

// maxAbsent bounds the names of one directory that are cached as absent, since
// the kernel does not say when it drops one.
const maxAbsent = 512

func (d dentry) child() *inode { return d.dir.dir.children[d.name] }

func (d dentry) folderName() folder.Name { return folder.Name{Dir: d.dir.id, Name: d.name} }

// bind records that d names n, or nothing if n is nil.
func (d dentry) bind(n *inode) {
	if old, known := d.dir.dir.children[d.name]; known && old == n {
		return
	}
	d.unbind()
	d.dir.dir.children[d.name] = n
	if n == nil {
		d.dir.dir.absent++
	} else {
		n.names, n.sideName = append(n.names, d), nil
		if _, role := sqlite.SplitName(d.name); role != sqlite.Main {
			n.sideName = new(d)
		}
	}
}

func (d dentry) unbind() {
	n, known := d.dir.dir.children[d.name]
	if !known {
		return
	}
	delete(d.dir.dir.children, d.name)
	if n == nil {
		d.dir.dir.absent--
	} else {
		n.names = slices.DeleteFunc(n.names, func(other dentry) bool { return other == d })
	}
}
