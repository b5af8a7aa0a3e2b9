package replica

import (
	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/folder/engine"
)

// past is an engine.Past that is safe for concurrent use.
type past struct {
	r    *Replica
	then *engine.Past
}

func (p *past) Lookup(dir folder.NodeID, name string) (folder.Attr, error) {
	return get(p.r, func() (folder.Attr, error) { return p.then.Lookup(dir, name) })
}

func (p *past) Resolve(path string) (folder.Attr, error) {
	return get(p.r, func() (folder.Attr, error) { return p.then.Resolve(path) })
}

func (p *past) Stat(id folder.NodeID) (folder.Attr, error) {
	return get(p.r, func() (folder.Attr, error) { return p.then.Stat(id) })
}

func (p *past) List(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error) {
	return get(p.r, func() ([]folder.DirEntry, error) { return p.then.List(dir, after, limit) })
}

func (p *past) Names(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error) {
	return get(p.r, func() ([]folder.DirEntry, error) { return p.then.Names(dir, after, limit) })
}

func (p *past) Parent(dir folder.NodeID) (folder.NodeID, error) {
	return get(p.r, func() (folder.NodeID, error) { return p.then.Parent(dir) })
}

func (p *past) Path(id folder.NodeID) string {
	path, _ := get(p.r, func() (string, error) { return p.then.Path(id) }) // it only labels messages
	return path
}

func (p *past) Xattr(id folder.NodeID, name string) ([]byte, error) {
	return get(p.r, func() ([]byte, error) { return p.then.Xattr(id, name) })
}

func (p *past) Xattrs(id folder.NodeID) ([]string, error) {
	return get(p.r, func() ([]string, error) { return p.then.Xattrs(id) })
}
