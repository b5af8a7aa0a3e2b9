// Package past adds .movefs/at/TIME to a replica: the folder as it was, read-only.
package past

import (
	"errors"
	"time"

	"github.com/movefs/movefs/crdt"
	"github.com/movefs/movefs/fs/internal/view"
	"github.com/movefs/movefs/internal/folder"
)

const (
	topName = ".movefs"
	atName  = "at"
)

// Replica is a view.Replica whose top has an unlisted .movefs, unless a real entry has that name.
type Replica struct {
	view.Replica
	moments *moments
	top, at folder.NodeID
	mounted folder.Time
}

// Add returns r with the past that a timeline has of it.
func Add(r view.Replica, timeline folder.Timeline) *Replica {
	ms := newMoments(timeline)
	return &Replica{r, ms, folder.NodeID{Time: 1, Origin: ms.mark}, folder.NodeID{Time: 2, Origin: ms.mark}, folder.TimeOf(time.Now())}
}

// describe is for .movefs and .movefs/at. Only the owner may enter, since a mode that
// guards a file now may not have done so then.
func (r *Replica) describe(dir folder.NodeID) folder.Attr {
	return folder.Attr{
		ID: dir, Inode: uint64(dir.Origin>>1) + dir.Time, Kind: folder.Directory, Mode: 0o700, Links: 1,
		ATime: r.mounted, MTime: r.mounted, CTime: r.mounted, Volatile: true, Unowned: true, ReadOnly: true,
	}
}

// in runs look on the moment that id belongs to. What is out of reach is not found.
func in[T any](r *Replica, id folder.NodeID, look func(*moment, folder.NodeID) (T, error)) (result T, err error) {
	m, id, err := r.moments.find(id)
	if err == nil {
		result, err = look(m, id)
	}
	return result, reached(err)
}

func reached(err error) error {
	if _, out := errors.AsType[folder.OutOfReach](err); out {
		return folder.ErrNotFound
	}
	return err
}

// Lookup implements view.Replica.
func (r *Replica) Lookup(dir folder.NodeID, name string) (folder.Attr, error) {
	switch {
	case !r.moments.owns(dir):
		a, err := r.Replica.Lookup(dir, name)
		if name == topName && dir == crdt.Root && errors.Is(err, folder.ErrNotFound) {
			return r.describe(r.top), nil
		}
		return a, err
	case dir == r.top && name == atName:
		return r.describe(r.at), nil
	case dir == r.at:
		m, err := r.moments.named(name)
		if err != nil {
			return folder.Attr{}, reached(err)
		}
		return r.Stat(r.moments.alias(m, crdt.Root))
	}
	return in(r, dir, func(m *moment, dir folder.NodeID) (folder.Attr, error) {
		a, err := m.Lookup(dir, name)
		return r.moments.describe(m, a), err
	})
}

// Stat implements view.Replica.
func (r *Replica) Stat(id folder.NodeID) (folder.Attr, error) {
	switch {
	case !r.moments.owns(id):
		return r.Replica.Stat(id)
	case id == r.top, id == r.at:
		return r.describe(id), nil
	}
	return in(r, id, func(m *moment, id folder.NodeID) (folder.Attr, error) {
		a, err := m.Stat(id)
		return r.moments.describe(m, a), err
	})
}

// List implements view.Replica. Of all the moments, it lists only one near the earliest.
func (r *Replica) List(dir folder.NodeID, after folder.Cursor, limit int) ([]folder.DirEntry, error) {
	switch {
	case !r.moments.owns(dir):
		return r.Replica.List(dir, after, limit)
	case dir == r.top:
		return r.listOne(dir, atName, after), nil
	case dir == r.at:
		return r.listOne(dir, r.earliest(), after), nil
	}
	return in(r, dir, func(m *moment, dir folder.NodeID) ([]folder.DirEntry, error) {
		list, err := m.Names(dir, after, limit) // the kernel would cache no attributes anyway
		for i := range list {
			list[i].Attr = r.moments.describe(m, list[i].Attr)
		}
		return list, err
	})
}

func (r *Replica) listOne(dir folder.NodeID, name string, after folder.Cursor) []folder.DirEntry {
	if a, err := r.Lookup(dir, name); err == nil && after == "" {
		return []folder.DirEntry{{Name: name, Attr: a, Cursor: "end"}}
	}
	return nil
}

func (r *Replica) earliest() string {
	return r.moments.timeline.Reach().Earliest().Format(time.RFC3339Nano)
}

// Parent implements view.Replica.
func (r *Replica) Parent(dir folder.NodeID) (folder.NodeID, error) {
	switch {
	case !r.moments.owns(dir):
		return r.Replica.Parent(dir)
	case dir == r.top:
		return crdt.Root, nil
	case dir == r.at:
		return r.top, nil
	}
	return in(r, dir, func(m *moment, dir folder.NodeID) (folder.NodeID, error) {
		if dir == crdt.Root {
			return r.at, nil
		}
		parent, err := m.Parent(dir)
		return r.moments.alias(m, parent), err
	})
}

// Path implements view.Replica.
func (r *Replica) Path(id folder.NodeID) string {
	switch {
	case !r.moments.owns(id):
		return r.Replica.Path(id)
	case id == r.top:
		return topName
	case id == r.at:
		return folder.JoinPath(topName, atName)
	}
	path, _ := in(r, id, func(m *moment, id folder.NodeID) (string, error) { // "" says that it is unknown
		return folder.JoinPath(topName, atName, m.name, m.Path(id)), nil
	})
	return path
}

// Xattr implements view.Replica.
func (r *Replica) Xattr(id folder.NodeID, name string) ([]byte, error) {
	if !r.moments.owns(id) {
		return r.Replica.Xattr(id, name)
	}
	return in(r, id, func(m *moment, id folder.NodeID) ([]byte, error) { return m.Xattr(id, name) })
}

// Xattrs implements view.Replica.
func (r *Replica) Xattrs(id folder.NodeID) ([]string, error) {
	if !r.moments.owns(id) {
		return r.Replica.Xattrs(id)
	}
	return in(r, id, func(m *moment, id folder.NodeID) ([]string, error) { return m.Xattrs(id) })
}
