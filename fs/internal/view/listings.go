package view

import (
	"slices"

	"github.com/movefs/movefs/internal/folder"
)

// Offset is a position in a listing, as telldir gives it.
type Offset uint64

// The offsets after "." and "..". Those of names follow.
const (
	afterDot Offset = iota + 1
	afterDots
)

// listing turns the replica's cursors into offsets. They belong to the directory
// and not to a handle, because the kernel passes them between handles through
// its cached listing.
type listing struct {
	cursors []folder.Cursor // cursors[i] has the offset afterDots+1+i
	offsets map[folder.Cursor]Offset
	handles int
	changed bool // since the cursors were last cleared
}

func (l *listing) offset(c folder.Cursor) Offset {
	if l.offsets == nil {
		l.offsets = make(map[folder.Cursor]Offset, len(l.cursors))
		for i, known := range l.cursors {
			l.offsets[known] = afterDots + 1 + Offset(i)
		}
	}
	offset, known := l.offsets[c]
	if !known {
		l.cursors = append(l.cursors, c)
		offset = afterDots + Offset(len(l.cursors))
		l.offsets[c] = offset
	}
	return offset
}

func (l *listing) cursor(o Offset) (folder.Cursor, bool) {
	switch {
	case o <= afterDots:
		return "", true
	case o-afterDots > Offset(len(l.cursors)):
		return "", false
	}
	return l.cursors[o-afterDots-1], true
}

// ListCache says what the kernel may do about caching a listing.
type ListCache uint8

// The uses of the kernel's cached listing.
const (
	BypassCache ListCache = iota
	RefillCache
	KeepCache
)

// Listings lists directories, a page at a time.
type Listings struct {
	names   *Names
	sides   *sideFiles
	table   *table
	replica Replica
}

// Open starts listing a directory.
func (ls *Listings) Open(node Node) (ListCache, error) {
	ls.table.mu.Lock()
	defer ls.table.mu.Unlock()
	n, err := ls.table.directory(node)
	if err != nil {
		return BypassCache, err
	}
	l := &n.dir.listing
	cache := KeepCache
	if l.changed || !n.cacheable() {
		cache = RefillCache
		if l.handles == 0 {
			*l = listing{}
		}
	}
	l.handles++
	if !n.cacheable() {
		l.changed = true
		return BypassCache, nil
	}
	return cache, nil
}

// Close ends what OpenDir started.
func (ls *Listings) Close(node Node) {
	ls.table.mu.Lock()
	defer ls.table.mu.Unlock()
	if n, err := ls.table.directory(node); err == nil {
		l := &n.dir.listing
		if l.handles--; l.handles == 0 {
			l.offsets = nil
		}
	}
}

// Listed is one name in a listing.
type Listed struct {
	Name  string
	Kind  folder.Kind
	Inode uint64
	Next  Offset // continues the listing after this name
}

// Page receives part of a listing.
type Page interface {
	// Add appends a name, or reports that the page is full.
	Add(Listed) bool
	// Describe completes the name last added. It is not called for ".", ".." or a bare entry.
	Describe(Entry)
}

// List fills page with at most limit names after offset, besides "." and "..".
func (ls *Listings) List(node Node, offset Offset, limit int, page Page) error {
	ls.table.mu.Lock()
	defer ls.table.mu.Unlock()
	n, err := ls.table.directory(node)
	if err != nil {
		return err
	}
	cursor, known := n.dir.listing.cursor(offset)
	if !known {
		return nil
	}
	entries, err := ls.visible(n, cursor, limit)
	if err != nil || !ls.listDots(n, offset, page) {
		return err
	}
	for _, e := range entries {
		if !page.Add(Listed{e.Name, e.Attr.Kind, e.Attr.Inode, n.dir.listing.offset(e.Cursor)}) {
			break
		}
		if !e.Bare {
			page.Describe(ls.names.enter(dentry{n, e.Name}, e.Attr))
		}
	}
	return nil
}

// visible returns some entries after cursor, and none only at the end. It leaves out the side
// files of open databases, so that a copy of the directory gets each database as one file.
func (ls *Listings) visible(dir *inode, cursor folder.Cursor, limit int) ([]folder.DirEntry, error) {
	for {
		entries, err := ls.replica.List(dir.id, cursor, limit)
		if err != nil || len(entries) == 0 {
			return nil, err
		}
		cursor = entries[len(entries)-1].Cursor
		entries = slices.DeleteFunc(entries, func(e folder.DirEntry) bool { return ls.sides.hidden(e.Attr.ID) })
		if len(entries) > 0 {
			return entries, nil
		}
	}
}

func (ls *Listings) listDots(n *inode, offset Offset, page Page) bool {
	if offset >= afterDots {
		return true
	}
	// A directory that has just gone still lists its dots, with no inode number.
	self, _ := ls.replica.Stat(n.id)
	parent := self
	if id, err := ls.replica.Parent(n.id); err == nil {
		parent, _ = ls.replica.Stat(id)
	}
	if offset < afterDot && !page.Add(Listed{".", folder.Directory, self.Inode, afterDot}) {
		return false
	}
	return page.Add(Listed{"..", folder.Directory, parent.Inode, afterDots})
}
