package view

import (
	"errors"
	"slices"

	"github.com/movefs/movefs/internal/chunk"
	"github.com/movefs/movefs/internal/folder"
)

// ErrStale says that the kernel acted on an answer that no longer holds. It then
// looks the path up afresh and repeats the call.
var ErrStale = errors.New("the name has changed since it was looked up")

// standing says whether an inode is still the one that lookups of its file give.
type standing uint8

const (
	live     standing = iota
	retired           // a lookup of the file gives another inode
	unlinked          // deleted through this mount; what happens to it stays in memory
)

// inode is one of the kernel's inodes. View.mu guards it.
type inode struct {
	node    Node
	id      folder.NodeID
	lookups uint64 // references that the kernel holds
	names   []dentry
	shown   version    // of a regular file
	open    *openFile  // while it has handles or unpublished writes
	dir     *directory // of a directory

	standing standing
	volatile bool
	inTrash  bool // when it was last looked up
	grown    bool // by another device; the kernel may not know the new size yet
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
}

// maxAbsent bounds the names of one directory that are cached as absent, since
// the kernel does not say when it drops one.
const maxAbsent = 512

func (n *inode) cacheable() bool { return n.standing == live && !n.volatile }

func (v *View) inode(node Node) (*inode, error) {
	if n := v.nodes[node]; n != nil {
		return n, nil
	}
	return nil, ErrStale
}

func (v *View) directory(node Node) (*inode, error) {
	n, err := v.inode(node)
	if err == nil && n.dir == nil {
		return nil, folder.ErrNotDir
	}
	return n, err
}

func (v *View) newInode(a folder.Attr) *inode {
	v.lastNode++
	n := &inode{node: v.lastNode, id: a.ID, shown: versionOf(a), volatile: a.Volatile}
	if a.Kind == folder.Directory {
		n.dir = &directory{children: map[string]*inode{}}
	}
	v.nodes[n.node], v.current[n.id] = n, n
	if len(v.nodes) > max(v.options.MaxInodes, v.pruneAbove) {
		v.inbox.signal()
	}
	return n
}

// Forget drops count of the kernel's references to node.
func (v *View) Forget(node Node, count uint64) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if n := v.nodes[node]; n != nil && node != Root {
		n.lookups -= min(count, n.lookups)
		v.discardIfUnused(n)
	}
}

func (v *View) discardIfUnused(n *inode) {
	if n.lookups > 0 || n.open != nil {
		return
	}
	for len(n.names) > 0 {
		n.names[len(n.names)-1].unbind()
	}
	if n.dir != nil {
		for name := range n.dir.children {
			dentry{n, name}.unbind()
		}
	}
	v.withdraw(n, retired)
	delete(v.nodes, n.node)
}

// withdraw keeps lookups from giving n.
func (v *View) withdraw(n *inode, s standing) {
	if v.current[n.id] == n {
		delete(v.current, n.id)
	}
	n.standing = s
}

// retire makes way for another inode of the same file.
func (v *View) retire(n *inode) {
	v.withdraw(n, retired)
	v.dropNames(n)
}

// reassign makes n stand for another file.
func (v *View) reassign(n *inode, id folder.NodeID) {
	v.withdraw(n, live)
	n.id = id
	v.current[id] = n
}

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
		n.names = append(n.names, d)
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
