package view

import "github.com/movefs/movefs/internal/folder"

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

// OpenDir starts listing a directory.
func (v *View) OpenDir(node Node) (ListCache, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	n, err := v.directory(node)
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

// CloseDir ends what OpenDir started.
func (v *View) CloseDir(node Node) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if n, err := v.directory(node); err == nil {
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
	// Describe completes the name last added. It is not called for "." and "..".
	Describe(Entry)
}

// List fills page with at most limit names after offset, besides "." and "..".
func (v *View) List(node Node, offset Offset, limit int, page Page) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	n, err := v.directory(node)
	if err != nil {
		return err
	}
	cursor, known := n.dir.listing.cursor(offset)
	if !known {
		return nil
	}
	entries, err := v.replica.List(n.id, cursor, limit)
	if err != nil || !v.listDots(n, offset, page) {
		return err
	}
	for _, e := range entries {
		if !page.Add(Listed{e.Name, e.Attr.Kind, e.Attr.Inode, n.dir.listing.offset(e.Cursor)}) {
			break
		}
		page.Describe(v.enter(dentry{n, e.Name}, e.Attr))
	}
	return nil
}

func (v *View) listDots(n *inode, offset Offset, page Page) bool {
	if offset >= afterDots {
		return true
	}
	// A directory that has just gone still lists its dots, with no inode number.
	self, _ := v.replica.Stat(n.id)
	parent := self
	if id, err := v.replica.Parent(n.id); err == nil {
		parent, _ = v.replica.Stat(id)
	}
	if offset < afterDot && !page.Add(Listed{".", folder.Directory, self.Inode, afterDot}) {
		return false
	}
	return page.Add(Listed{"..", folder.Directory, parent.Inode, afterDots})
}
